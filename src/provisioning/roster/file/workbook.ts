import { posix } from 'node:path';
import { unreadable } from '../limits.ts';
import { openArchive, readXml, type Archive } from './archive.ts';
import { builtInFormat, numberFormatter } from './number-format.ts';
import { sheetLines, textCollector, type Workbook } from './sheet.ts';
import type { Table } from './table.ts';

interface Relation {
  id?: string;
  kind: string;
  path: string;
}

async function readRelations(archive: Archive, part: string): Promise<Relation[]> {
  const { dir, base } = posix.parse(part);
  const list = posix.join(dir, '_rels', `${base}.rels`);
  const relations: Relation[] = [];
  if (!archive.parts.has(list.toLowerCase())) return relations;
  await readXml(archive, list, {
    open(tag, { Id: id, Type: type = '', Target: target = '' }) {
      if (tag !== 'Relationship') return;
      relations.push({ id, kind: posix.basename(type), path: posix.resolve('/', dir, target).slice(1) });
    },
  });
  return relations;
}

async function readStrings(archive: Archive, path?: string): Promise<string[]> {
  const strings: string[] = [];
  const collector = textCollector();
  if (!path) return strings;
  await readXml(archive, path, {
    ...collector,
    close(tag) {
      collector.close(tag);
      if (tag === 'si') strings.push(collector.take());
    },
  });
  return strings;
}

/** The number format of each cell style. */
async function readFormats(archive: Archive, path?: string): Promise<string[]> {
  const custom = new Map<string | undefined, string>();
  const formats: string[] = [];
  let section = '';
  if (!path) return formats;
  await readXml(archive, path, {
    open(tag, { numFmtId: id, formatCode = '' }) {
      if (tag === 'numFmt') custom.set(id, formatCode.slice(0, 255));
      else if (tag.endsWith('Xfs')) section = tag;
      else if (tag === 'xf' && section === 'cellXfs')
        formats.push(custom.get(id) ?? builtInFormat(Number(id)));
    },
  });
  return formats;
}

/** The visible sheets of an xlsx file. They are streamed, because a large one does not fit in memory as a tree. */
export async function workbookTables(file: Buffer): Promise<Table[]> {
  const archive = await openArchive(file);
  const main = (await readRelations(archive, '')).find(({ kind }) => kind === 'officeDocument')?.path;
  const relations = main?.endsWith('.xml') ? await readRelations(archive, main) : [];
  const pathOf = (kind: string) => relations.find((relation) => relation.kind === kind)?.path;
  if (!main || !pathOf('worksheet')) {
    throw unreadable('The file is an archive, but not an xlsx workbook. Save the roster as xlsx or CSV.');
  }

  const sheets = new Map<string, string>();
  let from1904 = false;
  await readXml(archive, main, {
    open(tag, attributes) {
      if (tag === 'workbookPr') from1904 = /^(1|true)$/.test(attributes.date1904 ?? '');
      if (tag !== 'sheet' || /hidden/i.test(attributes.state ?? '')) return;
      const id = Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1];
      const relation = relations.find((each) => each.id === id && each.kind === 'worksheet');
      if (relation) sheets.set(relation.path, attributes.name ?? '');
    },
  });
  const workbook: Workbook = {
    archive,
    strings: await readStrings(archive, pathOf('sharedStrings')),
    styles: (await readFormats(archive, pathOf('styles'))).map((format) => numberFormatter(format, from1904)),
  };
  return [...sheets].map(([path, sheet]) => ({
    sheet,
    lines: (onProgress) => sheetLines(workbook, path, onProgress),
  }));
}
