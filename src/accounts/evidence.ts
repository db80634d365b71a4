import type { Account } from './account.ts';

/** How someone showed who they are. It is stored with each session that the sign-in opens. */
export type Evidence = {
  /** As a client's `methods` names it: sms, email, password, passkey or an upstream's id. Or `link`. */
  method: string;
  /** RFC 8176 values. `mfa` is among them when there were two factors. */
  amr: string[];
  /** Milliseconds since 1970. */
  at: number;
  /** The number that was proved, or on whose proof the credential used was added. Its change ends the session. */
  phone?: string;
  /** The address that was proved. Its change ends the session. */
  email?: string;
  /** Some factor owed nothing to `phone`. */
  independent?: boolean;
  /** Names the session at the upstream, for single logout. Never a bearer value. */
  upstreamSession?: string;
};

/** What every sign-in method yields. It is void once the account's epoch has moved on. */
export interface Proof {
  accountId: string;
  epoch: number;
  evidence: Evidence;
}

export function proofOf(account: Pick<Account, 'id' | 'epoch'>, evidence: Evidence): Proof {
  return { accountId: account.id, epoch: account.epoch, evidence };
}

/** The part of the evidence that a credential or a linked identity inherits from how it was added. */
export function originOf(used: { addedWithPhone: string | null }): Pick<Evidence, 'phone' | 'independent'> {
  return used.addedWithPhone ? { phone: used.addedWithPhone } : { independent: true };
}

/** The `addedWithPhone` of whatever is added during this sign-in. */
export function solePhone(evidence: Evidence): string | null {
  return evidence.independent ? null : (evidence.phone ?? null);
}

export function hasSecondFactor(evidence: Evidence): boolean {
  return evidence.amr.includes('mfa');
}

export function withSecondFactor(
  proof: Proof,
  factor: Pick<Evidence, 'amr' | 'at' | 'phone' | 'independent'>,
): Proof {
  const first = proof.evidence;
  const evidence: Evidence = {
    ...first,
    amr: [...new Set([...first.amr, ...factor.amr, 'mfa'])],
    at: factor.at,
    phone: first.phone ?? factor.phone,
    independent: first.independent || factor.independent,
  };
  return { ...proof, evidence };
}

/** The sign-in rests on a number that a manager approved and the roster has not yet confirmed. */
export function isProvisional(account: Account, evidence: Evidence): boolean {
  return account.approvedUntil !== null && evidence.phone === account.phoneNumber;
}
