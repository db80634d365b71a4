import type { ResourceType } from './attributes.ts';
import { scimError } from './errors.ts';
import { parsePath, type Path } from './filter.ts';
import { isResource, valueIn } from './resource.ts';

const MAX_DEPTH = 8;
const MAX_OPERATIONS = 1000;

/** One change to one attribute. Every request that writes is read as a list of these. */
export interface Operation {
  op: 'add' | 'replace' | 'remove';
  path: Path;
  value: unknown;
}

function checkShape(value: unknown, depth = 0): void {
  if (typeof value !== 'object' || value === null) return;
  if (depth >= MAX_DEPTH) throw scimError('invalidSyntax', `The body is nested more than ${MAX_DEPTH} deep.`);
  for (const [key, item] of Object.entries(value)) {
    if (key === '__proto__') throw scimError('invalidSyntax', '__proto__ is not an attribute.');
    checkShape(item, depth + 1);
  }
}

/** The keys of a value without a path are themselves paths, as Entra ID writes them. */
function spread(op: Operation['op'], value: unknown, type: ResourceType): Operation[] {
  if (!isResource(value)) throw scimError('invalidSyntax', 'Expected an object of attributes.');
  return Object.entries(value)
    .filter(([key]) => /^\s*[a-z$][\w.:/$-]*\s*(\[|$)/i.test(key))
    .flatMap(([key, item]) => at(op, key, item, type));
}

function at(op: Operation['op'], text: string, value: unknown, type: ResourceType): Operation[] {
  const path = parsePath(text, type);
  return path.steps.length === 0 ? spread(op, value, type) : [{ op, path, value }];
}

function readOperation(operation: unknown, type: ResourceType): Operation[] {
  const [name, path, value] = ['op', 'path', 'value'].map((key) => valueIn(operation, key));
  const op = typeof name === 'string' ? name.toLowerCase() : '';
  if (op !== 'add' && op !== 'replace' && op !== 'remove') {
    throw scimError('invalidSyntax', 'Each op must be add, replace or remove.');
  }
  if (op !== 'remove' && value === undefined) throw scimError('invalidValue', `The op ${op} needs a value.`);
  if (path === undefined || path === null || path === '') {
    if (op === 'remove') throw scimError('noTarget', 'The op remove needs a path.');
    return spread(op, value, type);
  }
  if (typeof path !== 'string') throw scimError('invalidPath', 'A path must be a string.');
  return at(op, path, value, type);
}

function limited<Item>(operations: Item[]): Item[] {
  if (operations.length <= MAX_OPERATIONS) return operations;
  throw scimError('tooMany', `A request can have ${MAX_OPERATIONS} operations or attributes.`);
}

export function readPatch(body: unknown, type: ResourceType): Operation[] {
  checkShape(body);
  const operations = valueIn(body, 'Operations');
  if (!Array.isArray(operations)) throw scimError('invalidSyntax', 'A patch needs a list of Operations.');
  return limited(limited(operations).flatMap((operation) => readOperation(operation, type)));
}

/** A POST's or PUT's body, as the operations that build it from nothing. */
export function readResource(body: unknown, type: ResourceType): Operation[] {
  checkShape(body);
  return limited(spread('replace', body, type));
}
