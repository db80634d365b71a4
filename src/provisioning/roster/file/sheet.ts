import { MAX_ROW_LENGTH } from '../limits.ts';
import { damagedWorkbook, streamXml, type Archive, type XmlReader } from './archive.ts';
import type { Line } from './table.ts';

export interface Workbook {
  archive: Archive;
  strings: string[];
  styles: ((value: number) => string)[];
}

/** Cells further right are not read, so that a stray one cannot make every row 16,384 cells wide. */
const MAX_COLUMNS = 1000;

/** Gathers a cell's value or its runs of rich text, without the phonetic guides of Japanese names. */
export function textCollector() {
  let [text, inValue, inGuide] = ['', false, false];
  const mark = (tag: string, inside: boolean) => {
    if (tag === 'v' || tag === 't') inValue = inside;
    else if (tag === 'rPh') inGuide = inside;
  };
  return {
    open: (tag: string) => mark(tag, true),
    close: (tag: string) => mark(tag, false),
    text: (more: string) => {
      if (inValue && !inGuide) text += more;
      if (text.length > MAX_ROW_LENGTH) throw damagedWorkbook();
    },
    take: (): string => {
      const taken = text;
      text = '';
      return taken.replace(/_x([\da-f]{4})_/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
    },
  };
}

/** `C7` is in column 2. */
function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++) column = column * 26 + reference.charCodeAt(at) - 64;
  return column - 1;
}

function cellText(workbook: Workbook, value: string, type = 'n', style = '0'): string {
  if (value === '') return '';
  if (type === 'b') return value === '1' ? 'TRUE' : 'FALSE';
  if (type === 'n') return (workbook.styles[Number(style)] ?? String)(Number(value));
  if (type !== 's') return value;
  const shared = workbook.strings[Number(value)];
  if (shared === undefined) throw damagedWorkbook();
  return shared;
}

export async function* sheetLines(
  workbook: Workbook,
  path: string,
  onProgress?: (share: number) => void,
): AsyncGenerator<Line> {
  const collector = textCollector();
  const finished: Line[] = [];
  let line: Line = { row: 0, cells: [] };
  let cell: Record<string, string | undefined> = {};
  let [column, isFormula] = [-1, false];

  const reader: XmlReader = {
    text: collector.text,
    open(tag, attributes) {
      if (tag === 'row') [line, column] = [{ row: Number(attributes.r) || line.row + 1, cells: [] }, -1];
      else if (tag === 'f') isFormula = true;
      else if (tag !== 'c') collector.open(tag);
      else
        [cell, column, isFormula] = [attributes, attributes.r ? columnOf(attributes.r) : column + 1, false];
    },
    close(tag) {
      if (tag === 'row' && line.cells.length > 0) finished.push(line);
      if (tag !== 'c') return collector.close(tag);
      const value = collector.take();
      // A formula that was never calculated is unknown, not empty.
      const unknown = isFormula && value === '' && cell.t !== 'str';
      const text = unknown ? '#VALUE!' : cellText(workbook, value, cell.t, cell.s);
      if (text.trim() !== '' && column >= 0 && column < MAX_COLUMNS) line.cells[column] = text;
    },
  };
  for await (const share of streamXml(workbook.archive, path, reader)) {
    onProgress?.(share);
    for (const { row, cells } of finished.splice(0))
      yield { row, cells: Array.from(cells, (text) => text ?? '') };
  }
}
