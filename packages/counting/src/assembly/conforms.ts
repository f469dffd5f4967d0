/** Only the type checker reads this: it fails where `../exports.ts` and the module disagree. */
import type { Exports } from '../exports';
import type * as Module from './index';

type Outside<Value> = [Value] extends [void] ? void : boolean extends Value ? boolean : number;
type EachOutside<Values> = { [Index in keyof Values]: Outside<Values[Index]> };
type Seen<Call> = Call extends (...values: infer Values extends never[] | unknown[]) => infer Result
  ? (...values: EachOutside<Values>) => Outside<Result>
  : never;
type Actual = { [Name in keyof typeof Module]: Seen<(typeof Module)[Name]> };

export const declared = (actual: Actual): Exports => actual;
export const actual = (exports: Exports): Actual => exports;
