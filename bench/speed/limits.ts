// Prints what this machine can do with nothing else running: signatures and password hashes a second, on all cores.
import { availableParallelism } from 'node:os';
import { hash } from '@node-rs/argon2';
import { generateKeyPair } from 'jose';
import { saturate } from './load.ts';

const seconds = Number(process.argv[2]);
const cores = availableParallelism();
const data = Buffer.alloc(400);

async function signatures(alg: string) {
  const { privateKey } = await generateKeyPair(alg);
  const how = { name: privateKey.algorithm.name, hash: 'SHA-256' };
  return (await saturate(() => crypto.subtle.sign(how, privateKey, data), seconds, {}, 8 * cores)).rate;
}

const argon2 = () => hash('plum kettle on the quay', { memoryCost: 19 * 1024, timeCost: 2, parallelism: 1 });
const limits = {
  RS256: await signatures('RS256'),
  ES256: await signatures('ES256'),
  argon2: (await saturate(argon2, seconds, {}, cores)).rate,
};
console.log(JSON.stringify(limits));
