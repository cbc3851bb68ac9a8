export interface ProbeOptions {
  /** The longest silence that is waited out. */
  timeoutMs: number;
  /** The body is dropped after this much. */
  limitBytes: number;
  method?: 'GET' | 'OPTIONS';
  headers?: Record<string, string>;
  redirect?: 'follow' | 'manual';
}

export interface Answer {
  url: string;
  isRedirected?: boolean;
  status: number;
  headers: Headers;
  /** Decompressed. */
  body: Buffer;
  /** How the body ended. `limit` means that there was, or may have been, more. */
  ending: 'whole' | 'limit' | 'broken';
}

/** A server that keeps trickling is given this many timeouts for one answer. */
const TIMEOUTS_AN_ANSWER = 6;

const REASONS: Record<string, string> = {
  ENOTFOUND: 'its name is not in the DNS',
  EAI_AGAIN: 'its name could not be looked up',
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was reset',
  UND_ERR_SOCKET: 'the connection was closed',
};

/** Only the code is used, because a message may quote the URL. */
function reasonOf(error: unknown): string {
  const code = (error as { cause?: { code?: string } }).cause?.code ?? 'no detail';
  if (/CERT|TLS|SSL|SIGNATURE/.test(code)) return `no secure connection could be made (${code})`;
  return REASONS[code] ?? `the connection failed (${code})`;
}

/** Makes one request. Resolves with the answer, or with why there was none. */
export async function probe(url: string, options: ProbeOptions): Promise<Answer | string> {
  const { timeoutMs, limitBytes, method, headers, redirect = 'manual' } = options;
  const controller = new AbortController();
  const { signal } = controller;
  const timer = setTimeout(() => controller.abort(), timeoutMs);
  const lastMs = performance.now() + TIMEOUTS_AN_ANSWER * timeoutMs;
  try {
    const response = await fetch(url, { method, headers, redirect, signal });
    const chunks: Uint8Array[] = [];
    let bytes = 0;
    let ending: Answer['ending'] = 'whole';
    try {
      const reader = response.body?.getReader();
      while (reader && ending === 'whole') {
        const { value: chunk } = await reader.read();
        if (!chunk) break;
        timer.refresh();
        chunks.push(chunk);
        bytes += chunk.length;
        if (bytes > limitBytes || performance.now() > lastMs) ending = 'limit';
      }
    } catch {
      ending = 'broken';
    }
    const body = Buffer.concat(chunks).subarray(0, limitBytes);
    return { url: response.url, status: response.status, headers: response.headers, body, ending };
  } catch (error) {
    return signal.aborted ? `no answer came within ${timeoutMs / 1000} s` : reasonOf(error);
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}
