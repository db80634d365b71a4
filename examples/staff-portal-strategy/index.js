import { defineStrategy, failure, z } from 'lanyard-idp/strategy';

const employee = z.object({
  staff_number: z.string(),
  full_name: z.string(),
  teams: z.array(z.string()).default([]),
});

export default defineStrategy({
  name: 'Staff portal',

  options: z.object({
    portal_url: z.url(),
    api_key: z.string().min(1),
  }),

  request({ options, callbackUrl, state }) {
    const url = new URL('/sso/start', options.portal_url);
    url.searchParams.set('return_to', `${callbackUrl}?state=${state}`);
    return url;
  },

  async callback({ options, params, callbackUrl, state, fetchJson }) {
    if (params.has('cancelled')) return failure('access_denied', 'Cancelled at the portal');
    const pass = params.get('pass');
    if (!pass) return failure('missing_pass', 'The portal sent no pass');

    // The portal redeems a pass once, and only for the address that it was sent to.
    const reply = await fetchJson(new URL('/sso/redeem', options.portal_url), {
      method: 'POST',
      headers: { authorization: `Bearer ${options.api_key}` },
      body: new URLSearchParams({ pass, return_to: `${callbackUrl}?state=${state}` }),
    });
    const { staff_number, full_name, teams } = employee.parse(reply);
    return {
      uid: staff_number,
      info: { name: full_name, employee_id: staff_number },
      groups: teams,
    };
  },
});
