import { z } from 'zod';

export const scimSettings = {
  scim: z.strictObject({}).optional(),
};
