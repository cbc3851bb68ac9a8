/** What the import takes from a line. Only the path and the bytes are needed. */
export const FIELDS = [
  'path',
  'bytes',
  'time',
  'date',
  'status',
  'method',
  'address',
  'agent',
  'country',
  'range',
  'shield',
  'edge',
] as const;
export type FieldName = (typeof FIELDS)[number];

/** From `--fields`: a name in the log, or a column's number. */
export type FieldMap = Partial<Record<FieldName, string>>;

export interface Format {
  /** What the `cdn` column says, unless `--cdn` renames it. */
  cdn: string;
  /** Each field's names, the best first. */
  names: Partial<Record<FieldName, string[]>>;
  /** The log escapes a path that was escaped already. */
  escapesTwice?: boolean;
}

const FORMATS: Format[] = [
  {
    cdn: 'cloudfront',
    escapesTwice: true,
    names: {
      path: ['cs-uri-stem'],
      bytes: ['sc-bytes'],
      time: ['timestamp(ms)', 'timestamp', 'time'],
      date: ['date'],
      status: ['sc-status'],
      method: ['cs-method'],
      address: ['c-ip'],
      agent: ['cs(User-Agent)'],
      country: ['c-country'],
      range: ['sc-range-start'],
    },
  },
  {
    cdn: 'cloudflare',
    names: {
      path: ['ClientRequestPath', 'ClientRequestURI'],
      bytes: ['EdgeResponseBytes', 'EdgeResponseBodyBytes'],
      time: ['EdgeStartTimestamp', 'EdgeEndTimestamp'],
      status: ['EdgeResponseStatus'],
      method: ['ClientRequestMethod'],
      address: ['ClientIP'],
      agent: ['ClientRequestUserAgent'],
      country: ['ClientCountry'],
      range: ['RequestHeaders.range'],
      shield: ['WorkerSubrequest'],
      edge: ['ClientRequestSource'],
    },
  },
  {
    cdn: 'akamai',
    names: {
      path: ['reqPath'],
      bytes: ['totalBytes', 'bytes'],
      time: ['reqTimeSec'],
      status: ['statusCode'],
      method: ['reqMethod'],
      address: ['cliIP'],
      agent: ['UA'],
      country: ['country'],
      range: ['range'],
      shield: ['isMidgress'],
    },
  },
  {
    cdn: 'google',
    names: {
      path: ['httpRequest.requestUrl'],
      bytes: ['httpRequest.responseSize'],
      time: ['timestamp'],
      status: ['httpRequest.status'],
      method: ['httpRequest.requestMethod'],
      address: ['httpRequest.remoteIp'],
      agent: ['httpRequest.userAgent'],
      country: ['remoteIpInfo.regionCode'],
    },
  },
  {
    cdn: 'azure',
    names: {
      path: ['requestUri'],
      bytes: ['responseBytes'],
      time: ['time', 'TimeGenerated'],
      status: ['httpStatusCode'],
      method: ['httpMethod'],
      address: ['clientIp'],
      agent: ['userAgent'],
      country: ['clientCountry'],
      edge: ['isReceivedFromClient'],
    },
  },
  {
    cdn: 'fastly',
    names: {
      path: ['url'],
      bytes: ['response_body_size'],
      time: ['timestamp'],
      status: ['response_status'],
      method: ['request_method'],
      address: ['client_ip'],
      agent: ['request_user_agent'],
      country: ['geo_country_code', 'country_code', 'geo_country'],
      edge: ['fastly_is_edge'],
    },
  },
];

/** For logs whose columns bear the fields' own names, or are mapped by `--fields`. */
const plainFormat = (cdn: string): Format => ({
  cdn,
  names: Object.fromEntries(FIELDS.map((field) => [field, [field]])),
});

export const CDN_NAMES = [...FORMATS.map(({ cdn }) => cdn), 'bunny', 'nginx', 'other'];

/** Exports respell names: `cs(User-Agent)` is `cs_User_Agent` in Parquet. */
const keyOf = (name: string): string => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

export interface Binding {
  format: Format;
  /** Each field's position among the log's values. */
  columns: Partial<Record<FieldName, number>>;
}

/** Finds the fields among the names of a log's values. A nested name, such as `a.b.c`, also answers to `b.c` and `c`. */
export function bind(names: string[], mapped: FieldMap, cdn?: string): Binding | undefined {
  const positions = new Map<string, number>();
  const steps = names.map((name) => name.split('.'));
  for (let dropped = 0; steps.some(({ length }) => length > dropped); dropped++) {
    steps.forEach((own, at) => {
      const key = keyOf(own.slice(dropped).join(''));
      if (key !== '' && !positions.has(key)) positions.set(key, at);
    });
  }
  const find = (name: string): number | undefined =>
    /^\d+$/.test(name) && Number(name) <= names.length ? Number(name) - 1 : positions.get(keyOf(name));

  const fallback = plainFormat(cdn ?? 'other');
  for (const format of [...FORMATS, fallback]) {
    const columns: Binding['columns'] = {};
    const own = (field: FieldName): number | undefined =>
      format.names[field]?.map(find).find((at) => at !== undefined);
    for (const field of FIELDS) {
      const at = find(mapped[field] ?? '') ?? own(field);
      if (at !== undefined) columns[field] = at;
    }
    // `url` is anybody's word, so one name does not tell whose log this is.
    const known = FIELDS.filter((field) => !['time', 'date'].includes(field) && own(field) !== undefined);
    const fits = format === fallback || (own('path') !== undefined && known.length > 1);
    if (fits && columns.path !== undefined && columns.bytes !== undefined) return { format, columns };
  }
  return undefined;
}
