import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

let collect: (() => void) | undefined;

/**
 * Loading a large plan leaves several times its size behind, and V8 would let that pile up over several loads.
 * This waits a turn, so that the requests which the load held up are answered first.
 */
export function collectGarbageSoon(): void {
  if (!collect) {
    setFlagsFromString('--expose-gc');
    collect = runInNewContext('globalThis.gc ?? (() => {})') as () => void;
  }
  setTimeout(() => collect!(), 10).unref();
}
