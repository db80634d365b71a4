import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Assembler } from 'stream-json/assembler.js';
import { parser, type Token } from 'stream-json/parser.js';
import { detectEncoding, unreadable } from '../../config/text-file.ts';
import { CommandError } from '../../errors.ts';

const MAX_RECORD = 1024 * 1024;
/** A realm's clients, roles and groups are read past, and need more room than one person. */
const MAX_GAP = 64 * MAX_RECORD;
const MAX_DEPTH = 64;
const SAMPLE = 64 * 1024;

/** One person's JSON, or why it could not be read. `place` is such as `line 7` or `record 7`. */
export type Entry = { place: string } & ({ json: unknown } | { problem: string });

/** Looks at the start of a stream without using it up. */
async function peek<Chunk extends { length: number }>(
  source: AsyncIterable<Chunk>,
  length: number,
): Promise<[Chunk[], AsyncIterable<Chunk>]> {
  const iterator = source[Symbol.asyncIterator]();
  const start: Chunk[] = [];
  for (let seen = 0; seen < length;) {
    const next = await iterator.next();
    if (next.done) break;
    start.push(next.value);
    seen += next.value.length;
  }
  async function* whole(): AsyncGenerator<Chunk> {
    yield* start;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [start, whole()];
}

async function* readText(file: string): AsyncGenerator<string> {
  const [magic, stored] = await peek<Buffer>(createReadStream(file), 2);
  const gzipped = Buffer.concat(magic).toString('hex', 0, 2) === '1f8b';
  const [start, bytes] = await peek<Buffer>(gzipped ? pipeline(stored, createGunzip(), () => {}) : stored, 2);
  const decoder = new TextDecoder(detectEncoding(Buffer.concat(start)), { fatal: true });
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function isRealm(json: unknown): json is { realm?: unknown; users?: unknown } {
  return typeof json === 'object' && json !== null && ('users' in json || 'realm' in json);
}

/** One record a line, where a damaged line costs only itself. */
async function* readLines(text: AsyncIterable<string>): AsyncGenerator<Entry> {
  let number = 0;
  let rest = '';
  function* entry(line: string): Generator<Entry> {
    const place = `line ${++number}`;
    if (line.length > MAX_RECORD) throw new CommandError(`${place} is longer than 1 MB`);
    if (line.trim() === '') return;
    const json = parseLine(line);
    yield json === undefined ? { place, problem: 'This is not valid JSON.' } : { place, json };
  }
  for await (const chunk of text) {
    const lines = (rest + chunk).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() ?? '';
    for (const line of lines) yield* entry(line);
    if (rest.length > MAX_RECORD) yield* entry(rest);
  }
  yield* entry(rest);
}

/** The items of a list, of a `users` list or of each realm's, taken out as they finish so that none pile up. */
async function* readDocument(text: AsyncIterable<string>): AsyncGenerator<Entry> {
  const options = {
    jsonStreaming: true,
    streamValues: false,
    maxDepth: MAX_DEPTH,
    maxPackedLength: MAX_RECORD,
  };
  const tokens: AsyncIterable<Token> = pipeline(Readable.from(text), parser.asStream(options), () => {});
  const assembler = new Assembler<unknown>();
  const realms = new Set<unknown>();
  let [number, size, outerDepth] = [0, 0, 0];

  for await (const token of tokens) {
    if (assembler.depth === 0) outerDepth = token.name === 'startArray' ? 1 : 0;
    assembler.consume(token);
    size += 'value' in token && typeof token.value === 'string' ? token.value.length + 2 : 2;
    if (size > MAX_GAP) throw new CommandError('it has more than 64 MB between one user and the next');

    const { depth, current } = assembler;
    const inUsers =
      depth === outerDepth + 2 && assembler.path[outerDepth] === 'users' && Array.isArray(current);
    if ((!inUsers && depth !== outerDepth) || token.name.startsWith('start')) continue;
    const json = depth === 0 ? current : (current as unknown[]).pop();
    size = 0;
    if (inUsers || !isRealm(json)) yield { place: `record ${++number}`, json };
    else if (json.users && realms.add(json.realm).size > 1) {
      throw new CommandError('it holds several realms. Export one, with --realm');
    }
  }
}

function cause(error: NodeJS.ErrnoException): string | undefined {
  if (error instanceof CommandError) return error.message;
  if (error.code?.startsWith('Z_')) return 'its gzip data is damaged or cut short';
  if (error.code === 'ERR_ENCODING_INVALID_ENCODED_DATA') return 'it is not UTF-8 text. Save it as UTF-8';
  if (error instanceof RangeError)
    return `it is nested more than ${MAX_DEPTH} deep, or has a value longer than 1 MB`;
  return error.syscall ? undefined : 'its JSON is damaged or cut short';
}

/** Streams the people of an export, told apart by content. A file that cannot be read to its end throws. */
export async function* readExport(file: string): AsyncGenerator<Entry> {
  let last = '';
  try {
    const [start, text] = await peek(readText(file), SAMPLE);
    const sample = start.join('').trimStart();
    if (sample === '') throw new CommandError('it is empty');
    if (!/^[[{]/.test(sample))
      throw new CommandError('it is not JSON. Export as JSON rather than CSV, and unpack a zip');
    const lines = sample.split(/[\r\n]+/, 3).filter((line) => line.startsWith('{'));
    const byLine =
      sample.startsWith('{') &&
      !/^\{\s*\n/.test(sample) &&
      lines.map(parseLine).some((json) => json && !isRealm(json));
    for await (const entry of byLine ? readLines(text) : readDocument(text)) {
      last = `, after ${entry.place}`;
      yield entry;
    }
  } catch (error) {
    const reason = cause(error as Error);
    throw reason ? new CommandError(`Cannot read ${file}${last}: ${reason}.`) : unreadable(file, error);
  }
}
