import type { Params } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { newIdempotencyKey, useApi } from '../api.js';
import { useDraft } from '../drafts.js';
import { formatTime, pluralise } from '../format.js';
import { idOf, requireId, withUnseenWarning } from '../ids.js';
import { Action, Form } from '../parts/action.js';
import { Card } from '../parts/card.js';
import { Field, Select } from '../parts/fields.js';
import { navigate } from '../route.js';
import { type AudienceDraft, AudienceFields, audienceOf, NO_AUDIENCE, usersNamedIn, usersOf } from './audience.js';

const KINDS = { message: 'A message, kept in the history', notification: 'A notification only' };

type TextField = 'account' | 'title' | 'text' | 'start' | 'pace' | 'set';

interface Draft extends AudienceDraft, Record<TextField, string> {
  kind: keyof typeof KINDS;
  /** The key changes only with the draft, so a retry after a lost response does not send a second message. */
  idempotencyKey?: string;
}

const BLANK: Draft = {
  ...NO_AUDIENCE,
  kind: 'message',
  account: '',
  title: '',
  text: '',
  start: '',
  pace: '',
  set: '',
};

const accountOf = ({ account }: Draft): string => requireId(account, 'From account');

function messageOf(draft: Draft): Omit<Params<'system.send'>, 'to'> {
  const { title, text } = draft;
  return { account: accountOf(draft), type: 'text', body: { text }, push: title ? { title } : undefined };
}

function campaignOf(draft: Draft): Params<'campaigns.create'> {
  const { kind, title, text, start, pace, set } = draft;
  return {
    ...(kind === 'message'
      ? messageOf(draft)
      : { account: accountOf(draft), push: { title: title || undefined, body: text } }),
    kind,
    audience: audienceOf(draft),
    startAt: start ? Date.parse(start) : undefined,
    messagesPerSecond: pace ? Number(pace) : undefined,
    set: idOf(set) || undefined,
  };
}

function describeStart(start: string): string {
  if (!start) return 'now';
  const time = Date.parse(start);
  return time > Date.now() ? `on ${formatTime(time)}` : `now, since its start (${formatTime(time)}) has already passed`;
}

export function Compose(): JSX.Element {
  const api = useApi();
  const [draft, save] = useDraft('compose', BLANK);
  const [count, setCount] = useState<{ of: Draft; text: string }>();
  const { idempotencyKey } = draft;
  const edit = (change: Partial<Draft>): void => save({ ...change, idempotencyKey: newIdempotencyKey() });
  const bind = (name: TextField) => ({ value: draft[name], onValue: (value: string) => edit({ [name]: value }) });
  const isCampaign = draft.mode !== 'users';

  const describeRecipients = async (): Promise<string> => {
    // Count the ids here: a system message also reaches users who have never connected, whom `campaigns.count` omits.
    if (!isCampaign) return pluralise(usersOf(draft).length, 'user');
    const { users, devices } = await api.campaigns.count({ audience: audienceOf(draft) });
    return `${pluralise(users, 'user')} with ${pluralise(devices, 'device')}`;
  };
  const warned = (text: string): Promise<string> => withUnseenWarning(api, usersNamedIn(audienceOf(draft)), text);
  const question = async (): Promise<string> => {
    const time = describeStart(isCampaign ? draft.start : '');
    return warned(`Send this from “${accountOf(draft)}” to ${await describeRecipients()}, ${time}?`);
  };
  const send = async (): Promise<string> => {
    if (isCampaign) {
      const { campaign } = await api.campaigns.create(campaignOf(draft), { idempotencyKey });
      edit(BLANK);
      navigate('campaigns', { campaign });
      return '';
    }
    const to = usersOf(draft);
    const report = await warned(`Sent to ${pluralise(to.length, 'user')}.`);
    await api.system.send({ ...messageOf(draft), to }, { idempotencyKey });
    edit({ text: '' });
    return report;
  };

  return (
    <Form label="Send" question={question} run={send} done={(message) => message}>
      <Card title="Audience">
        <AudienceFields draft={draft} edit={edit} />
        <div class="actions">
          <Action
            label="Count"
            run={async () => setCount({ of: draft, text: await warned(`${await describeRecipients()}.`) })}
          />
          <output>{count?.of === draft && count.text}</output>
        </div>
      </Card>
      <Card title="Message">
        <div class="fields">
          <Field
            label="From account"
            hint="Users get it in a read-only conversation with this account."
            required
            {...bind('account')}
          />
          <Field label="Push title" hint="By default the account's name." {...bind('title')} />
        </div>
        <Field label="Text" rows={4} required {...bind('text')} />
      </Card>
      {isCampaign && (
        <Card title="Campaign">
          <Select label="Kind" value={draft.kind} onValue={(kind) => edit({ kind })} options={KINDS} />
          <div class="fields">
            <Field label="Start" type="datetime-local" hint="In your time zone. By default now." {...bind('start')} />
            <Field
              label="Messages a second"
              type="number"
              hint="By default as fast as chat allows."
              {...bind('pace')}
            />
            <Field label="Set" hint="Campaigns to report together." {...bind('set')} />
          </div>
        </Card>
      )}
    </Form>
  );
}
