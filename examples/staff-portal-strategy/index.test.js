import { randomUUID } from 'node:crypto';
import { test } from 'node:test';
import { strategyContract } from 'lanyard-idp/strategy/contract';
import strategy from './index.js';

const passes = new Map();

const checks = strategyContract({
  strategy,
  options: { portal_url: 'https://portal.harbour.example', api_key: 'portal-key' },
  required: ['portal_url', 'api_key'],
  uid: '00417',

  approve(url) {
    const pass = randomUUID();
    const returnTo = url.searchParams.get('return_to');
    passes.set(pass, returnTo);
    return { ...Object.fromEntries(new URL(returnTo).searchParams), pass };
  },

  async provider(request) {
    const form = await request.formData();
    const known = request.headers.get('authorization') === 'Bearer portal-key';
    const good = known && passes.get(form.get('pass')) === form.get('return_to');
    passes.delete(form.get('pass'));
    if (!good) return new Response(null, { status: 403 });
    return Response.json({ staff_number: '00417', full_name: 'Marta López', teams: ['night-shift'] });
  },
});

for (const { name, run } of checks) await test(name, run);
