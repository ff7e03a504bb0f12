import { Box } from "ink";
import type { ReactElement } from "react";
import type { RunState } from "../../../../src/model/run-state.js";
import { formatNotice } from "../../summary.js";
import type { Focus } from "../controls.js";
import { arrange, positionOf } from "../grid.js";
import { layOut, MARGIN, SMALLEST } from "../layout.js";
import type { Look } from "../look.js";
import { span, wrap } from "../spans.js";
import type { Size } from "../terminal.js";
import { BuildGrid } from "./build-grid.js";
import { BuildPane } from "./build-pane.js";
import { Footer } from "./footer.js";
import { FullLog } from "./full-log.js";
import { Header } from "./header.js";
import { Help } from "./help.js";
import { Rows } from "./rows.js";

/** From this height on, a blank row sets the header apart. */
const ROOMY_ROWS = 30;

interface FrameProps {
  state: RunState;
  focus: Focus;
  size: Size;
  look: Look;
}

/** The whole screen: a pure function of the run's state and of what the user is looking at. */
export function Frame(props: FrameProps): ReactElement {
  const { focus, size, look } = props;
  const width = Math.max(1, size.columns - 2 * MARGIN);
  const fits = size.columns >= SMALLEST.columns && size.rows >= SMALLEST.rows;
  return (
    <Box flexDirection="column" paddingX={MARGIN}>
      {fits ? <Body {...props} width={width} /> : <TooSmall {...props} width={width} />}
      <Footer focus={focus} width={width} theme={look.theme} />
    </Box>
  );
}

function Body(props: FrameProps & { width: number }): ReactElement {
  const { focus, size, look, width } = props;
  if (focus.help) return <Help width={width} height={size.rows - 1} theme={look.theme} />;
  if (focus.page && focus.selected)
    return <FullLog build={focus.selected} page={focus.page} size={size} look={look} />;
  return <Overview {...props} />;
}

function Overview({
  state,
  focus: { selected },
  size,
  look,
  width,
}: FrameProps & { width: number }): ReactElement {
  const notice = state.notices.at(-1);
  const noticeRows = notice
    ? [[span(formatNotice(notice).trimEnd(), notice.level === "warning" ? "yellow" : "dim")]]
    : [];
  const gap = size.rows >= ROOMY_ROWS ? 1 : 0;
  const grid = arrange(state.builds);
  const layout = layOut(
    grid,
    { ...size, rows: size.rows - noticeRows.length - gap },
    positionOf(grid, selected),
  );
  return (
    <>
      <Header state={state} width={width} look={look} />
      <Box height={gap} />
      <BuildGrid grid={grid} layout={layout} selected={selected} width={width} look={look} />
      {selected && (
        <BuildPane build={selected} state={state} width={width} height={layout.paneHeight} look={look} />
      )}
      <Rows rows={noticeRows} width={width} theme={look.theme} />
    </>
  );
}

function TooSmall({ state, look, width }: FrameProps & { width: number }): ReactElement {
  const advice = wrap(`The grid needs ${SMALLEST.columns}x${SMALLEST.rows}.`, width).map((line) => [
    span(line, "dim"),
  ]);
  return (
    <>
      <Header state={state} width={width} look={look} />
      <Rows rows={advice} width={width} theme={look.theme} />
    </>
  );
}
