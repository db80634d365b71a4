import { z } from 'zod';
import { httpUrl } from '../values.ts';

export const siteSettings = {
  issuer: httpUrl.optional().describe('The public URL. Default: `http://localhost:<port>`.'),
  name: z.string().min(1).max(100).default('Lanyard').describe('Your organisation, in pages and messages.'),
  region: z.string().optional().describe('The country whose national numbers and dates are read.'),
  timezone: z.string().default('UTC').describe('In which start and end dates begin.'),
  trusted_proxies: z.array(z.string()).default([]).describe('Whose `X-Forwarded-For` is believed.'),
  signing_alg: z.enum(['RS256', 'ES256']).default('RS256').describe('How tokens are signed.'),
};
