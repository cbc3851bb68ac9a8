import type { Bottleneck, Flow, Pacer } from './pacer.js';

/** One response, as its connection sees it. */
export interface Stream {
  /** Bytes that the server could write now: 0 while it hangs or while the client is not reading. */
  unwrittenBytes(): number;
  /** The server hands them to its socket. From here on they are billed. */
  write(bytes: number): void;
  /** They reach the client. The first call, with 0, stands for the headers. */
  deliver(bytes: number): void;
}

export interface Socket {
  sendBufferBytes: number;
  /** It outlives its streams, so what an aborted one has written must still be carried. */
  isShared: boolean;
}

/** A socket's send buffer: streams write into it in turn, and it empties in order at the network's pace. */
export class Connection implements Flow {
  readonly server: Bottleneck;
  readonly #pacer: Pacer;
  readonly #socket: Socket;
  readonly #streams = new Set<Stream>();
  #buffer: { stream: Stream; bytes: number }[] = [];
  #bufferedBytes = 0;

  constructor(server: Bottleneck, pacer: Pacer, socket: Socket) {
    this.server = server;
    this.#pacer = pacer;
    this.#socket = socket;
  }

  add(stream: Stream): void {
    this.#streams.add(stream);
    this.#buffer.push({ stream, bytes: 0 });
    this.send(0);
    if (this.#streams.has(stream)) this.#pacer.add(this);
  }

  remove(stream: Stream): void {
    this.#streams.delete(stream);
    if (this.#streams.size === 0 && (!this.#socket.isShared || this.#bufferedBytes === 0)) this.reset();
  }

  /** Drops what has not been delivered. */
  reset(): void {
    this.#buffer = [];
    this.#bufferedBytes = 0;
    this.#pacer.remove(this);
  }

  wantedBytes(): number {
    return [...this.#streams].reduce((total, stream) => total + stream.unwrittenBytes(), this.#bufferedBytes);
  }

  send(bytes: number): void {
    this.#fill(bytes + this.#socket.sendBufferBytes - this.#bufferedBytes);
    let left = bytes;
    for (let piece = this.#buffer[0]; piece && (left > 0 || piece.bytes === 0); piece = this.#buffer[0]) {
      const taken = Math.min(left, piece.bytes);
      left -= taken;
      piece.bytes -= taken;
      this.#bufferedBytes -= taken;
      if (piece.bytes === 0) this.#buffer.shift();
      if (this.#streams.has(piece.stream)) piece.stream.deliver(taken);
    }
    if (this.#streams.size === 0 && this.#bufferedBytes === 0) this.reset();
  }

  /** Shares the room evenly. What one stream cannot use goes to the others. */
  #fill(roomBytes: number): void {
    let left = roomBytes;
    const streams = [...this.#streams].sort((a, b) => a.unwrittenBytes() - b.unwrittenBytes());
    for (const [index, stream] of streams.entries()) {
      const bytes = Math.min(stream.unwrittenBytes(), Math.floor(left / (streams.length - index)));
      if (bytes <= 0) continue;
      left -= bytes;
      stream.write(bytes);
      this.#buffer.push({ stream, bytes });
      this.#bufferedBytes += bytes;
    }
  }
}
