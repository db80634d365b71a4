export interface Line {
  /** As a spreadsheet numbers it. */
  row: number;
  cells: string[];
}

/** One way to see a file as rows: a sheet of a workbook, or a text cut at one separator. */
export interface Table {
  /** Set for a sheet, whose cells cannot slip into the wrong column as those of a text can. */
  sheet?: string;
  /** The rows that are not empty, from the top at each call. */
  lines(onProgress?: (share: number) => void): AsyncGenerator<Line>;
}
