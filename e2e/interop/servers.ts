import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BYTES_PER_SECOND } from '@multihome/fixtures/stream-kinds.js';
import { type Daemon, freePort, startDaemon } from '@multihome/fixtures/daemon.js';

const SLOW_RATES = [0.1, 0.5] as const;

export interface Server extends Daemon {
  /** The base URL, with a trailing slash. */
  url: string;
}

export interface Nginx extends Server {
  /** The `secure_link` parameters, which no other server accepts. */
  query: string;
  /** Parameters that are good for one path only. */
  sign(path: string): string;
  /** Each later response gets this multiple of the video's rate in place of 3. */
  slowDown(multiple: (typeof SLOW_RATES)[number]): void;
  /** The path of its log in nginx's own `combined` format. */
  combinedLog: string;
  /** The requests that have ended. */
  log(): { protocol: string; uri: string; range: string; status: number; bytes: number; varnish: string }[];
}

const LOG_FORMAT = `{"protocol":"$server_protocol","uri":"$request_uri","range":"$http_range",\
"status":$status,"bytes":$body_bytes_sent,"varnish":"$http_x_varnish"}`;

/** Browsers speak HTTP/2 only over TLS. */
function makeCertificate(directory: string): string {
  const args = 'req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=127.0.0.1 -keyout key.pem -out cert.pem';
  execFileSync('openssl', args.split(' '), { cwd: directory, stdio: 'pipe' });
  return 'ssl_certificate cert.pem; ssl_certificate_key key.pem;';
}

/** The least that a publisher would configure: pages may read responses, but not `Content-Range`. */
export async function startNginx(directory: string, root: string, isHttp2: boolean): Promise<Nginx> {
  mkdirSync(directory);
  const port = await freePort();
  const secret = randomBytes(16).toString('hex');
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path tmp;`,
  );
  // A file is the switch, because reloading the configuration would close the browser's connections.
  const slowRules = SLOW_RATES.map(
    (multiple) => `if (-f "${directory}/slow-${multiple}") { set $rate ${BYTES_PER_SECOND * multiple}; }`,
  );
  writeFileSync(
    join(directory, 'nginx.conf'),
    `daemon off;
    pid nginx.pid;
    ${process.getuid?.() === 0 ? 'user root;' : ''}
    events {}
    http {
      ${temporary.join(' ')}
      types { application/vnd.apple.mpegurl m3u8; video/mp2t ts; video/mp4 mp4 m4s; }
      log_format json escape=json '${LOG_FORMAT}';
      access_log access.log json;
      access_log combined.log combined;
      server {
        listen 127.0.0.1:${port} ${isHttp2 ? 'ssl http2' : ''};
        ${isHttp2 ? makeCertificate(directory) : ''}
        location / {
          root "${root}";
          add_header Access-Control-Allow-Origin * always;
          set $scope "";
          if ($arg_one) { set $scope $uri; }
          secure_link $arg_md5,$arg_expires;
          secure_link_md5 "$secure_link_expires $remote_addr$scope ${secret}";
          if ($secure_link != 1) { return 403; }
          set $rate ${BYTES_PER_SECOND * 3};
          ${slowRules.join(' ')}
          limit_rate $rate;
        }
      }
    }`,
  );
  const daemon = await startDaemon('nginx', ['-p', directory, '-c', 'nginx.conf', '-e', 'stderr'], port);
  const expires = Math.round(Date.now() / 1000) + 3600;
  const token = (scope: string): string =>
    `md5=${createHash('md5').update(`${expires} 127.0.0.1${scope} ${secret}`).digest('base64url')}&expires=${expires}`;
  return {
    ...daemon,
    url: `${isHttp2 ? 'https' : 'http'}://127.0.0.1:${port}/`,
    query: token(''),
    combinedLog: join(directory, 'combined.log'),
    sign: (path) => `${token(path)}&one=1`,
    slowDown: (multiple) => writeFileSync(join(directory, `slow-${multiple}`), ''),
    log: () =>
      (readFileSync(join(directory, 'access.log'), 'utf8').match(/.+/g) ?? []).map((line) =>
        JSON.parse(line),
      ),
  };
}

/** Varnish with its built-in rules and an empty cache. It fetches whole files and cuts ranges from them. */
export async function startVarnish(directory: string, origin: Server): Promise<Server> {
  const port = await freePort();
  const args = `-F -j none -T none -s malloc,64m -a 127.0.0.1:${port} -b ${new URL(origin.url).host}`;
  const daemon = await startDaemon('varnishd', [...args.split(' '), '-n', directory], port);
  const url = `http://127.0.0.1:${port}/`;
  // It listens before its rules are compiled. A request that reaches no file waits for that.
  await fetch(url, { method: 'HEAD' });
  return { ...daemon, url };
}
