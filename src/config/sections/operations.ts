import { z } from 'zod';

export const operationSettings = {
  log: z.strictObject({}).prefault({}),
};
