import { crc32 } from 'node:zlib';
import { Parser } from 'htmlparser2';
import { fromBufferPromise, type Entry, type ZipFile } from 'yauzl';
import { Problem } from '../../../errors.ts';
import { inMegabytes, MAX_UNPACKED_BYTES, tooLarge, unreadable } from '../limits.ts';

const MAX_PARTS = 5000;
const MAX_DEPTH = 50;

/** Tags come without their namespace prefix, which differs between the programs that write workbooks. */
export interface XmlReader {
  open(tag: string, attributes: Record<string, string | undefined>): void;
  text?(text: string): void;
  close?(tag: string): void;
}

export interface Archive {
  zip: ZipFile;
  parts: Map<string, Entry>;
}

export function damagedWorkbook(cause?: unknown): Problem {
  if (cause instanceof Problem) return cause;
  return unreadable('The workbook is damaged or incomplete. Save it again as xlsx or CSV.', cause);
}

/** The sizes that a zip declares are safe to judge by: yauzl stops at an entry that outgrows its own. */
export async function openArchive(file: Buffer): Promise<Archive> {
  const parts = new Map<string, Entry>();
  let unpacked = 0;
  try {
    const zip = await fromBufferPromise(file);
    if (zip.entryCount > MAX_PARTS) throw tooLarge(`The workbook has more than ${MAX_PARTS} parts.`);
    for await (const entry of zip.eachEntry()) {
      parts.set(entry.fileName.toLowerCase(), entry);
      unpacked += entry.uncompressedSize;
    }
    if (unpacked > MAX_UNPACKED_BYTES) {
      throw tooLarge(`The workbook is larger than ${inMegabytes(MAX_UNPACKED_BYTES)} when unpacked.`);
    }
    return { zip, parts };
  } catch (error) {
    throw damagedWorkbook(error);
  }
}

/** Feeds one part to the reader, and after each chunk yields the share that has been read. */
export async function* streamXml(archive: Archive, path: string, reader: XmlReader): AsyncGenerator<number> {
  const entry = archive.parts.get(path.toLowerCase());
  if (!entry) throw damagedWorkbook();
  const local = (tag: string) => tag.slice(tag.indexOf(':') + 1);
  let depth = 0;
  const parser = new Parser(
    {
      onopentag(tag, attributes) {
        if (++depth > MAX_DEPTH) throw damagedWorkbook();
        reader.open(local(tag), attributes);
      },
      ontext: (text) => reader.text?.(text),
      onclosetag(tag) {
        depth--;
        reader.close?.(local(tag));
      },
    },
    { xmlMode: true },
  );
  const decoder = new TextDecoder();
  let [read, checksum] = [0, 0];
  try {
    for await (const chunk of (await archive.zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      parser.write(decoder.decode(chunk, { stream: true }));
      checksum = crc32(chunk, checksum);
      read += chunk.length;
      yield read / entry.uncompressedSize;
    }
  } catch (error) {
    throw damagedWorkbook(error);
  }
  if (checksum !== entry.crc32 || depth !== 0) throw damagedWorkbook();
}

export async function readXml(archive: Archive, path: string, reader: XmlReader): Promise<void> {
  const stream = streamXml(archive, path, reader);
  while (!(await stream.next()).done);
}
