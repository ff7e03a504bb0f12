import { Box } from "ink";
import type { ReactElement } from "react";
import type { RunState } from "../../../../src/model/run-state.js";
import { formatNotice } from "../../summary.js";
import type { Focus } from "../controls.js";
import { fullLogRows } from "../full-log.js";
import { arrange, positionOf } from "../grid.js";
import { headerRows } from "../header.js";
import { footerRow, helpRows } from "../help.js";
import { layOut, MARGIN, SMALLEST } from "../layout.js";
import type { Look } from "../look.js";
import { span, wrap } from "../spans.js";
import type { Size } from "../terminal.js";
import { BuildGrid } from "./build-grid.js";
import { BuildPane } from "./build-pane.js";
import { Panel, Rows } from "./panel.js";

/** From this height on, a blank row sets the header apart. */
const TALL_SCREEN_ROWS = 30;

interface FrameProps {
  state: RunState;
  focus: Focus;
  size: Size;
  look: Look;
}

/** Draws the whole screen, as a pure function of the run's state and of what the user is looking at. */
export function Frame(props: FrameProps): ReactElement {
  const { theme } = props.look;
  const width = Math.max(1, props.size.columns - 2 * MARGIN);
  return (
    <Box flexDirection="column" paddingX={MARGIN}>
      <Body {...props} width={width} />
      <Rows rows={[footerRow(props.focus, width, theme)]} width={width} theme={theme} />
    </Box>
  );
}

function Body({ state, focus, size, look, width }: FrameProps & { width: number }): ReactElement {
  const { selected, page, help } = focus;
  const common = { width, theme: look.theme };
  const header = headerRows(state, width, look);
  if (size.columns < SMALLEST.columns || size.rows < SMALLEST.rows) {
    const advice = wrap(`The grid needs ${SMALLEST.columns}x${SMALLEST.rows}.`, width);
    return <Rows rows={[...header, ...advice.map((line) => [span(line, "dim")])]} {...common} />;
  }
  if (help)
    return (
      <Panel title={[span("Keys", "bold")]} rows={helpRows(look.theme)} height={size.rows - 1} {...common} />
    );
  if (page && selected) return <Rows rows={fullLogRows(selected, page, size, look)} {...common} />;

  const lastNotice = state.notices
    .slice(-1)
    .map((notice) => [span(formatNotice(notice).trimEnd(), notice.level === "warning" ? "yellow" : "dim")]);
  const gap = size.rows >= TALL_SCREEN_ROWS ? 1 : 0;
  const grid = arrange(state.builds);
  const room = { ...size, rows: size.rows - lastNotice.length - gap };
  const layout = layOut(grid, room, positionOf(grid, selected));
  return (
    <>
      <Rows rows={header} {...common} />
      <Box height={gap} />
      <BuildGrid grid={grid} layout={layout} selected={selected} width={width} look={look} />
      {selected && (
        <BuildPane build={selected} state={state} width={width} height={layout.paneHeight} look={look} />
      )}
      <Rows rows={lastNotice} {...common} />
    </>
  );
}
