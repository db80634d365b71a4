import { z } from 'zod';

export const upstreamSettings = {
  upstreams: z.array(z.strictObject({ id: z.string() })).default([]),
};
