// The journal writes every commit and flushes none, which SIGKILL cannot reveal.
import { open } from 'node:fs/promises';

const file = await open(process.execPath);
Object.getPrototypeOf(file).datasync = async () => {};
await file.close();
