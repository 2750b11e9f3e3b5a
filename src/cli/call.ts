import { text } from 'node:stream/consumers';
import { Target, type TargetFlags } from './target.js';

/** The JSON passes through as text in both directions, so that a message's body stays exactly as it is. */
export async function call(method: string, json: string | undefined, flags: TargetFlags): Promise<void> {
  console.log(await new Target(flags).post(method, json === '-' ? await text(process.stdin) : (json ?? '{}')));
}
