import { DAY } from '../../../clock.ts';

/** The formats that a workbook names by number alone, as far as they matter here. */
export function builtInFormat(id: number): string {
  const isDate = (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58);
  return isDate ? 'yyyy-mm-dd' : '';
}

/** Spreadsheets count days from 1900, which they take for a leap year; old Mac workbooks count from 1904. */
export function serialToDate(serial: number, from1904 = false): string {
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, 30);
  return new Date(epoch + Math.floor(serial) * DAY).toISOString().slice(0, 10);
}

const LAST_SERIAL = 2_958_465;

/** Shows a numeric cell as its format means it: a date, an id padded with zeros, or else all of its digits. */
export function numberFormatter(format: string, from1904: boolean): (value: number) => string {
  const [positive = ''] = format.replace(/\[[^\]]*\]/g, '').split(';');
  if (/[dy]/i.test(positive.replace(/"[^"]*"|\\./g, ''))) {
    return (value) => {
      if (value === 0) return '';
      return value > 0 && value < LAST_SERIAL + 1 ? serialToDate(value, from1904) : String(value);
    };
  }
  const [, prefix = '', zeros] = /^((?:"[^"]*"|\\.|\+)*)(0+)$/.exec(positive) ?? [];
  if (!zeros) return String;
  const shown = prefix.replace(/["\\]/g, '');
  return (value) =>
    Number.isInteger(value) ? shown + String(value).padStart(zeros.length, '0') : String(value);
}
