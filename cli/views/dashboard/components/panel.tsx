import { Box, Transform } from "ink";
import type { ReactElement } from "react";
import type { Theme } from "../../theme.js";
import { glyphs } from "../look.js";
import { paintSpans, type Span, span, spread, truncate } from "../spans.js";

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

interface RowsProps {
  rows: Span[][];
  width: number;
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

/**
 * Rows of text, cut to `width`. ink keeps every string that it has measured, for good, so it is given
 * a placeholder to measure and the text only when it draws. Otherwise a long log would fill memory.
 */
export function Rows({ rows, width, theme }: RowsProps): ReactElement | null {
  if (rows.length === 0) return null;
  const text = (index: number): string => paintSpans(truncate(rows[index] ?? [], width, theme), theme);
  return (
    <Box width={width} height={rows.length} flexShrink={0}>
      <Transform transform={(_, index) => text(index)}>{rows.map(() => ".").join("\n")}</Transform>
    </Box>
  );
}
