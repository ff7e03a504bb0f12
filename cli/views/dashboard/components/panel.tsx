import { Box } from "ink";
import type { ReactElement } from "react";
import type { Theme } from "../../theme.js";
import { glyphs } from "../look.js";
import { type Span, span, spread } from "../spans.js";
import { Rows } from "./rows.js";

/** The columns and rows that a panel's borders and padding take. */
export const PANEL_FRAME = { columns: 4, rows: 2 };

interface PanelProps {
  title: Span[];
  /** Shown at the right end of the title. */
  aside?: Span[];
  rows: Span[][];
  width: number;
  height: number;
  theme: Theme;
}

/** A box with a title in its top border. */
export function Panel({ title, aside = [], rows, width, height, theme }: PanelProps): ReactElement {
  const { rule, corners } = glyphs(theme);
  const padded = (spans: Span[]): Span[] => (spans.length > 0 ? [span(" "), ...spans, span(" ")] : []);
  const top = spread(
    [span(corners.charAt(0) + rule, "dim"), ...padded(title)],
    [...padded(aside), span(rule + corners.charAt(1), "dim")],
    width,
    theme,
    span(rule, "dim"),
  );
  const visible = rows.slice(0, height - PANEL_FRAME.rows);
  return (
    <Box flexDirection="column" flexShrink={0}>
      <Rows rows={[top]} width={width} theme={theme} />
      <Box
        width={width}
        height={height - 1}
        paddingX={1}
        borderStyle={theme.unicode ? "round" : "classic"}
        borderTop={false}
        borderDimColor={theme.colour}
      >
        <Rows rows={visible} width={width - PANEL_FRAME.columns} theme={theme} />
      </Box>
    </Box>
  );
}
