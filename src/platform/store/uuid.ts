// A UUID takes 16 bytes in place of the 36 of its text. Only the usual lower-case form is packed, so it reads back the same.

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/** Returns the bytes of a text that is a UUID, and any other value as it is. */
export const packUuid = (value: unknown): unknown =>
  typeof value === 'string' && value.length === 36 && UUID.test(value)
    ? Buffer.from(value.replaceAll('-', ''), 'hex')
    : value;

export const unpackUuid = (bytes: Uint8Array): string =>
  Buffer.from(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
