/** The kernel's frames, as `notebook/protocol.ts` states them. */
import { type LookReply, type Message, readMessage } from "../notebook/protocol.ts";
import { FrameError } from "../notebook/schemas.ts";
import { frameSplitter } from "../urp/frames.ts";

const HEADER = 8;
const MAX_JSON = 400 << 20;
const MAX_BYTES = 200 << 20;

export function encode(message: unknown, hasBytes: boolean): Buffer[] {
  const blobs: Buffer[] = [];
  let size = 0;
  // Not a replacer, which would be called for each text of a grid.
  const attach = (value: unknown): unknown => {
    if (ArrayBuffer.isView(value)) {
      blobs.push(Buffer.from(value.buffer, value.byteOffset, value.byteLength));
      size += value.byteLength;
      return { $: [size - value.byteLength, size] };
    }
    if (Array.isArray(value)) return value.map(attach);
    if (typeof value !== "object" || !value) return value;
    // Python reads the values of a spill, and has no use for its looks.
    const members = Object.entries(value).filter(([key]) => key !== "looks");
    return Object.fromEntries(members.map(([key, each]) => [key, key === "texts" ? each : attach(each)]));
  };
  const json = JSON.stringify(hasBytes ? attach(message) : message);
  const head = Buffer.allocUnsafe(HEADER + Buffer.byteLength(json));
  head.writeUInt32LE(head.length - HEADER, 0);
  head.writeUInt32LE(size, 4);
  head.write(json, HEADER);
  return [head, ...blobs];
}

/** The function that it returns takes the stream's chunks, and throws a FrameError at the first fault. */
export function decoder(onMessage: (message: Message | LookReply) => void): (chunk: Buffer) => void {
  const bodySize = (header: Buffer) => {
    if (header.readUInt32LE(0) > MAX_JSON || header.readUInt32LE(4) > MAX_BYTES)
      throw new FrameError("it is too large");
    return header.readUInt32LE(0) + header.readUInt32LE(4);
  };
  return frameSplitter(HEADER, bodySize, (frame) => {
    const end = HEADER + frame.readUInt32LE(0);
    let json: unknown;
    try {
      json = JSON.parse(frame.toString("utf8", HEADER, end));
    } catch {
      throw new FrameError("it is not JSON");
    }
    onMessage(readMessage(json, frame.subarray(end)));
  });
}
