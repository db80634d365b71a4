import { httpPost, type Post } from '../messaging/http-post.ts';

export interface Outcome {
  delivered: boolean;
  /** For an operator. It holds nothing that the receiver sent but its status. */
  result: string;
}

export async function post(message: Post, timeout: number): Promise<Outcome> {
  try {
    const { ok, status } = await httpPost(message, timeout);
    const redirect = status >= 300 && status < 400;
    return { delivered: ok, result: `HTTP ${status}${redirect ? ', and redirects are not followed' : ''}` };
  } catch (error) {
    return { delivered: false, result: error instanceof Error ? error.message : String(error) };
  }
}
