import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { openBackends } from '../../../src/app/backends.js';
import { parseConfig } from '../../../src/app/config.js';
import { storedWords, WORD_LIST, WORDS_TOPIC, wordVersion } from '../../../src/features/moderation/tables.js';
import { keyOfWord } from '../../../src/features/moderation/word-entry.js';
import { WordList } from '../../../src/features/moderation/word-list.js';
import { deployLobby, deployTeam, expectOnEveryReadPath, LOBBY, TEAM } from '../../support/chat.js';
import { MIGRATOR } from '../../support/data-directory.js';
import { deploy, tempDir } from '../../support/deployment.js';
import { allPages, pluck, range, refused } from '../../support/helpers.js';

function wordFile(content, name = 'words.txt') {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

/** Checks a text once on each node, since the admin client goes round-robin, and returns the distinct results. */
async function checkOnEachNode({ admin, nodes }, text) {
  const checks = await Promise.all(nodes.map(() => admin.words.check({ text })));
  return [...new Set(checks.map((check) => check.text ?? check.action))];
}

test('a blocked word is refused without being named, and a masked one reaches nobody', async () => {
  const { deployment, admin, alice, bob } = await deployTeam();
  await admin.words.add({ words: ['turnip'], action: 'block' });
  await admin.words.add({ words: ['萝卜', 'fig'], action: 'mask' });
  const refusal = await alice.say(TEAM, 'a fig and a ＴＵＲＮＩＰ').catch((error) => error);
  expect(refusal).toMatchObject({ code: 'content_refused', message: expect.stringMatching(/^body: (?!.*turnip)/i) });

  const sent = await alice.say(TEAM, '胡萝卜和Fig', { key: 'k', extensions: { fig: 'fig' } });
  expect(await bob.next('message')).toMatchObject({ seq: 1, body: { text: '胡**和***' }, extensions: { fig: '***' } });
  expect(await alice.say(TEAM, '胡萝卜和Fig', { key: 'k', extensions: { fig: 'fig' } })).toEqual(sent);
  for (const seq of [1, 99]) {
    await refused(alice.call('messages.edit', { conversation: TEAM, seq, body: ['turnip'] }), 'content_refused');
  }
  await deployment.say('alice', TEAM, 'turnip', { override: true });
  await expectOnEveryReadPath(deployment, 'bob', TEAM, ['胡**和***', 'turnip']);
});

test('an address is delivered whole, in a send and in an edit, unless its site is blocked', async () => {
  const { admin, alice, bob } = await deployTeam();
  await admin.words.add({ words: ['xx'], action: 'mask' });
  await admin.words.add({ words: ['kale', 'cdn.invalid/ads'], action: 'block' });
  const send = (type, body) => alice.call('messages.send', { conversation: TEAM, type, body });
  const url = 'https://cdn.invalid/u/xx/kale.jpg';
  await send('image', { url, caption: 'xx' });
  expect((await bob.next('message')).body).toEqual({ url, caption: '**' });

  await send('card', { user: 'kale-1' });
  for (const [type, user] of Object.entries({ card: 'xx', 'app:score': '**' })) {
    const { seq } = await send(type, {});
    await alice.call('messages.edit', { conversation: TEAM, seq, body: { user: 'xx', title: 'xx' } });
    expect((await bob.next('update')).message.body).toEqual({ user, title: '**' });
    await refused(alice.call('messages.edit', { conversation: TEAM, seq, body: { user: 'kale' } }), 'content_refused');
  }
  await refused(send('image', { url: 'https://kale.invalid/1.jpg' }), 'content_refused');
  await refused(send('image', { url: 'https://cdn.invalid/ads/1.jpg' }), 'content_refused');
  await refused(send('text', { text: url }), 'content_refused');
});

test('a change holds on every node once it is answered, in rooms too', async () => {
  const { admin, alice, bob } = await deployLobby();
  for (const word of ['kale', 'leek', 'okra']) {
    await admin.words.add({ words: [word], action: 'block' });
    await Promise.all([alice, bob].map((device) => refused(device.say(LOBBY, word), 'content_refused')));
    await admin.words.remove({ words: [word] });
    await Promise.all([alice, bob].map((device) => device.say(LOBBY, word)));
  }
});

test('words are counted by their folded form, can change their action, and outlive a restart', async () => {
  const deployment = await deploy();
  const { words } = deployment.admin;
  expect(await words.add({ words: ['Kale', ' ｋａｌｅ', 'leek', 'okra'], action: 'block' })).toEqual({ added: 3 });
  expect(await words.add({ words: ['KALE'], action: 'mask', match: 'anywhere' })).toEqual({ added: 0 });
  expect(await words.remove({ words: ['LEEK', 'pea'] })).toEqual({ removed: 1 });
  await refused(words.add({ words: ['pea', ' \u200b'], action: 'mask' }), 'invalid', 'words.1');
  await deployment.restart();
  const kale = { word: 'KALE', action: 'mask', match: 'anywhere', source: 'api' };
  const check = (text) => deployment.admin.words.check({ text });
  expect(await check('kales, kale')).toEqual({ action: 'mask', text: '****s, ****', words: [kale] });
  expect(await check('leek pea')).toEqual({ action: 'allow', text: 'leek pea', words: [] });
  expect(await checkOnEachNode(deployment, 'okra')).toEqual(['block']);
});

test('a word is removed by its own spelling, or else by any that matches it', async () => {
  const deployment = await deploy();
  const { words } = deployment.admin;
  await words.add({ words: ['İNCİR', '芜菁', '蕪菁', 'kir', 'red kale'], action: 'mask' });
  expect(await words.remove({ words: ['蕪菁', 'kır', 'kale', 'kir royal'] })).toEqual({ removed: 1 });
  expect(await checkOnEachNode(deployment, 'incir 蕪 菁')).toEqual(['***** ***']);
  expect(await words.remove({ words: ['incir', '蕪菁'] })).toEqual({ removed: 2 });
  expect(pluck((await words.list({})).words, 'word')).toEqual(['kir', 'red kale']);
});

test('the keys of stored words stay as they were released', () => {
  const words = ['İNCİR', 'ıspanak', '蕪菁', 'ガム', 'Λόγος', 'کـیوی'];
  const keys = ['i\u0307nci\u0307r', 'ıspanak', '蕪菁', 'カ\u3099ム', 'λο\u0301γοσ', 'کـیوی'];
  expect(words.map(keyOfWord)).toEqual(keys);
});

test('calls at once, of up to 10,000 words, all take effect', async () => {
  const deployment = await deploy();
  const add = (from, to) => deployment.admin.words.add({ words: range(from, to).map((n) => `w${n}`), action: 'mask' });
  expect(pluck(await Promise.all([add(1, 10_000), add(10_001, 12_000), add(0, 0)]), 'added')).toEqual([
    10_000, 2000, 1,
  ]);
  expect(await checkOnEachNode(deployment, 'w0 w9999 w12000 w12001')).toEqual(['** ***** ****** w12001']);
});

test('the list pages through stored words and files, and a block from any source wins', async () => {
  const csv = wordFile(Buffer.from('\ufeffWord\r\nleek\r\nkale\r\nLEEK\r\npea\r\n', 'utf16le'), 'words.csv');
  const gbk = wordFile(Buffer.from('c2dcb2b70a', 'hex'));
  const files = [
    { path: csv, action: 'block' },
    { path: gbk, action: 'mask', encoding: 'gbk' },
  ];
  const deployment = await deploy({ words: { files } });
  await deployment.admin.words.add({ words: ['okra', 'kale', 'fig'], action: 'mask' });
  const listed = await allPages((page) => deployment.admin.words.list(page), 'words');
  expect(pluck(listed, 'word')).toEqual(['fig', 'kale', 'okra', 'leek', 'kale', 'pea', '萝卜']);
  expect(listed.at(-1)).toEqual({ word: '萝卜', action: 'mask', match: 'word', source: 'file', file: gbk });
  expect(await checkOnEachNode(deployment, 'kale')).toEqual(['block']);
  await deployment.admin.words.remove({ words: ['kale'] });
  expect(await checkOnEachNode(deployment, 'kale')).toEqual(['block']);
});

test('a file in an unknown encoding fails the start', async () => {
  const start = deploy({ words: { files: [{ path: wordFile(Buffer.from('b0d7b2cb0a', 'hex')), action: 'mask' }] } }, 1);
  const message = expect.stringMatching(/words.txt: its encoding is ambiguous.*"encoding"/);
  await expect(start).rejects.toMatchObject({ name: 'StartError', message });
});

/** Opens one node's word list on a real store and bus, and captures its log lines. */
async function openWords(settings) {
  const logs = [];
  const started = [];
  onTestFinished(async () => {
    for (const stop of started.reverse()) await stop();
  });
  const logger = pino({}, { write: (line) => logs.push(JSON.parse(line).msg) });
  const { platform } = await openBackends(parseConfig({ data: tempDir(), words: settings }), MIGRATOR, logger, started);
  const words = await WordList.open(platform);
  started.push(() => words.close());
  return { ...platform, logs, filtered: (text) => words.filterText(text, 'text') };
}

test('lines that cannot be used are skipped and logged, at the start and on a reload', async () => {
  const path = wordFile(`kale\nswede, mashed\n${'x'.repeat(201)}\nleek`);
  const { logs, filtered } = await openWords({ files: [{ path, action: 'mask' }], reloadMs: 20 });
  expect(filtered('kale swede leek')).toBe('**** swede ****');
  expect(logs.join()).toMatch(/skipped line 2: it has 2 columns.*skipped line 3: .*at most 200 bytes/);
  writeFileSync(path, `okra\n${'fig,plum\n'.repeat(30)}`);
  await expect.poll(() => filtered('kale okra')).toBe('kale ****');
  expect(logs.join()).toMatch(/skipped line 21: (?!.*line 22).*skipped 30 lines in all/);
});

test('a changed file is taken up, and a bad change keeps the old words and is logged', async () => {
  const path = wordFile('kale\nleek');
  const { logs, filtered } = await openWords({ files: [{ path, action: 'mask' }], reloadMs: 20 });
  writeFileSync(path, 'leek\npea');
  await expect.poll(() => filtered('kale leek pea')).toBe('kale **** ***');
  writeFileSync(path, 'fig,plum');
  await expect.poll(() => logs.join()).toContain('can be used; its earlier words stay in force');
  rmSync(path);
  await expect.poll(() => logs.join()).toContain('no such file');
  expect(filtered('okra leek pea')).toBe('okra **** ***');
  writeFileSync(path, 'okra');
  await expect.poll(() => filtered('okra leek pea')).toBe('**** leek pea');
});

test('a node copes with notices that are lost, late or out of order', async () => {
  const { store, router, filtered } = await openWords({});
  const listed = (word) => ({ key: word, listing: { word, action: 'mask', match: 'word' } });
  const publishNotice = (version, ...words) => router.publishLocally(WORDS_TOPIC, { kind: 'words', version, words });
  publishNotice(2, { key: 'kale' }, listed('leek'));
  expect(filtered('kale leek pea')).toBe('kale **** pea');
  publishNotice(1, listed('kale'), listed('pea'));
  expect(filtered('kale leek pea')).toBe('kale **** ***');

  await store.write((tx) => {
    for (const word of ['okra', 'pea']) tx.put(storedWords.at(WORD_LIST, word), listed(word).listing);
    tx.put(wordVersion, 4);
  });
  router.resync();
  await expect.poll(() => filtered('okra leek pea')).toBe('**** leek ***');
  publishNotice(3, listed('fig'));
  expect(filtered('fig')).toBe('fig');
});
