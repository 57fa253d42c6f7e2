const segment = (marker, data) => {
  const head = Buffer.from([0xff, marker, 0, 0]);
  head.writeUInt16BE(data.length + 2, 2);
  return Buffer.concat([head, data]);
};
const hex = text => Buffer.from(text.replaceAll(" ", ""), "hex");

/** A TIFF block with Make "Abc" and Orientation 6. */
export const EXIF = hex("4d4d002a 00000008 0002 010f 0002 00000004 41626300 0112 0003 00000001 00060000 00000000");

function iptc() {
  const tag = (id, text) => Buffer.concat([Buffer.from([0x1c, 2, id, 0, text.length]), Buffer.from(text)]);
  const tags = Buffer.concat([tag(105, "Harbour"), tag(25, "sea"), tag(25, "boats")]);
  return Buffer.concat([
    Buffer.from("Photoshop 3.0\u00008BIM"),
    hex("0404 0000 000000"),
    Buffer.from([tags.length]),
    tags,
  ]);
}

/** The markers of a tagged 640×480 JPEG, with `comments` of 60 KB before its dimensions and `pixels` bytes after. */
export function jpeg({ comments = 0, pixels = 16 } = {}) {
  return Buffer.concat([
    hex("ffd8"),
    segment(0xe1, Buffer.concat([Buffer.from("Exif\0\0"), EXIF])),
    segment(0xed, iptc()),
    ...Array(comments).fill(segment(0xfe, Buffer.alloc(60_000, 0x20))),
    segment(0xc0, hex("08 01e0 0280 01 011100")),
    segment(0xda, hex("01 0100 003f00")),
    Buffer.alloc(pixels, 1),
    hex("ffd9"),
  ]);
}
