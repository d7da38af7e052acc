/** Which of a kernel's images LibreOffice may be given. It reads them outside any confinement. */

/** Not a Buffer: the notebook page loads this file too, and a browser has none. */
const PNG_SIGNATURE = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
const SVG_START = "<svg ";
/** LibreOffice guesses the format from this many bytes, and would try any of its filters. */
const SNIFFED_BYTES = 2100;
/** Entities and links could bring in the user's files. An embedded SVG could hide either. */
const REACHES_OUT = /<[!?]|\0|href\s*=(?!"(#|data:image\/png;base64,iVBORw0KGgo|data:image\/jpeg;base64,\/9j\/))/i;

/** Undefined unless it is a PNG, or an SVG in the form that the kernel's `images.py` writes. */
export function safeImage(image: Uint8Array): Uint8Array | undefined {
  if (PNG_SIGNATURE.every((byte, i) => image[i] === byte)) return image;
  const text = Buffer.from(image).toString("latin1");
  if (!text.startsWith(SVG_START) || REACHES_OUT.test(text)) return undefined;
  return Buffer.from(SVG_START.padEnd(SNIFFED_BYTES) + text.slice(SVG_START.length), "latin1");
}
