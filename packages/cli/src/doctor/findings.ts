export type Severity = 'error' | 'warning';

/** Each code's usual severity and remedy. An error means that playback from the server would fail. */
const CATALOGUE = {
  unreachable: ['error', "Check the host's name, its certificate, and that the CDN is switched on for it."],
  'mixed-content': ['error', 'Serve it over HTTPS.'],
  'not-found': [
    'error',
    "Check the server's baseUrl and the CDN's origin path, and that the file was uploaded.",
  ],
  'token-refused': [
    'error',
    "Check the token's key, expiry and address limits. Either it covers every file of the video, or the playlists must give each file a signature of its own.",
  ],
  forbidden: [
    'error',
    "If the CDN wants a token, put it in the server's query. Otherwise check its access rules and that the file exists.",
  ],
  'rate-limited': ['error', 'Raise the rate limit: a viewer makes a few requests a second.'],
  'http-error': ['error', "Look at the CDN's log, and check that it can reach your origin."],
  'html-answer': ['error', 'Turn off bot challenges, sign-in pages and custom error pages for this path.'],
  'wrong-content': [
    'error',
    'Check that the path leads to the video, and turn off any rewriting of responses.',
  ],
  'cut-short': [
    'error',
    "Purge the file, and check the CDN's size limit and its timeout towards your origin.",
  ],
  'redirect-broken': ['error', 'Correct the redirect rule.'],
  'token-leak': ['error', 'Remove the redirect, or have it drop the token. Multihome fails over by itself.'],
  'cors-origin': [
    'error',
    'Send "Access-Control-Allow-Origin: *", or your page\'s origin, on every answer. If the CDN lists origins, give one with --origin.',
  ],
  'cors-credentials': [
    'error',
    'Send "Access-Control-Allow-Credentials: true", and the page\'s origin, not "*", in Access-Control-Allow-Origin.',
  ],
  'preflight-required': [
    'error',
    'Answer OPTIONS with 204 and the CORS headers, without asking for a token, and list these headers in Access-Control-Allow-Headers.',
  ],
  'ranges-required': ['error', 'Turn on range requests (also called byte serving or slicing).'],
  'range-wrong': ['error', 'Purge the file, and keep partial answers out of the cache or key them by range.'],
  'bytes-differ': [
    'error',
    'Fill every CDN from the same files, purge old copies, and turn off anything that repackages or optimises video.',
  ],
  'cookies-needed': ['warning', 'To check it, add a Cookie header to its headers in a copy of the manifest.'],
  'token-not-needed': [
    'warning',
    'Turn on token checking for this path, if the video is meant to be protected.',
  ],
  redirect: ['warning', 'Use the final address as the baseUrl, or serve the file without a redirect.'],
  'cors-vary': ['warning', 'Send "Vary: Origin", or allow "*".'],
  'preflight-refused': [
    'warning',
    'Answer OPTIONS with 204, the CORS headers and "Access-Control-Allow-Headers: Range".',
  ],
  'content-range-hidden': [
    'warning',
    'Send "Access-Control-Expose-Headers: Content-Range, Retry-After, Age".',
  ],
  'ranges-unsupported': ['warning', 'Turn on range requests (also called byte serving or slicing).'],
  'ranges-shortened': ['warning', 'Raise the largest range or slice size to several megabytes.'],
  'length-hidden': ['warning', 'Have your origin send Content-Length, so that the CDN can state it.'],
  compressed: ['warning', 'Turn off compression for video and audio. Playlists may stay compressed.'],
  'playlists-differ': ['warning', 'Fill every CDN from one packager, and purge old playlists.'],
  'live-lag': ['warning', 'Cache live playlists for at most half a segment, and do not cache 404 answers.'],
  'foreign-url': ['warning', "Use relative URLs, or have each CDN's playlists name that CDN."],
} as const satisfies Record<string, [Severity, string]>;

export type FindingCode = keyof typeof CATALOGUE;

export interface Finding {
  code: FindingCode;
  severity: Severity;
  /** What was seen. It names files and hosts but never quotes a URL or a header, which may hold a token. */
  problem: string;
  fix: string;
}

/** What is wrong with one server. A fault that shows on several files is told once. */
export class Findings {
  readonly all: Finding[] = [];

  /** Returns nothing, so that a check which ends on a finding can return the call. */
  add(code: FindingCode, problem: string, severity: Severity = CATALOGUE[code][0]): undefined {
    const isKnown = this.all.some((finding) => finding.code === code && finding.severity === severity);
    if (!isKnown) this.all.push({ code, severity, problem, fix: CATALOGUE[code][1] });
  }

  has(code: FindingCode): boolean {
    return this.all.some((finding) => finding.code === code);
  }
}
