import type { Message, PushOutcome } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { describeConversation, excerptOf, formatTime, pluralise } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Await, Badge, Card } from '../parts/card.js';
import { LookUp } from '../parts/look-up.js';
import { PagedTable, Table } from '../parts/table.js';
import { hrefOf, type ViewProps } from '../route.js';
import { reasonOf } from './push-statuses.js';

interface ConversationProps {
  user: string;
  conversation: string;
}

export function Push({ query }: ViewProps): JSX.Element {
  const { user, conversation, seq } = query;
  const step = (): JSX.Element => {
    if (!user) return <p class="muted">Start with the user who should have had the push.</p>;
    if (!conversation) return <Conversations user={user} />;
    return seq ? (
      <Outcomes user={user} conversation={conversation} seq={Number(seq)} />
    ) : (
      <Messages user={user} conversation={conversation} />
    );
  };
  return (
    <>
      <LookUp view="push" name="user" query={query} />
      {step()}
    </>
  );
}

function Conversations({ user }: { user: string }): JSX.Element {
  const api = useApi();
  return (
    <Card title="Choose a conversation">
      <PagedTable
        pages={usePages('conversations', (page) => api.conversations.list({ as: user, override: true, ...page }))}
        idOf={({ conversation }) => conversation}
        empty="This user has no conversations."
        columns={{
          Conversation: ({ conversation }) => describeConversation(conversation),
          'Last message': ({ lastMessage }) => lastMessage && excerptOf(lastMessage),
          Sent: ({ lastMessage }) => lastMessage && formatTime(lastMessage.sentAt),
        }}
        actions={({ conversation }) => <a href={hrefOf('push', { user, conversation })}>Choose</a>}
      />
    </Card>
  );
}

function Messages({ user, conversation }: ConversationProps): JSX.Element {
  const api = useApi();
  const pages = usePages('messages', async ({ cursor, limit }): Promise<{ messages: Message[]; cursor?: string }> => {
    const before = cursor === undefined ? undefined : Number(cursor);
    const { messages, more } = await api.messages.history({ as: user, override: true, conversation, before, limit });
    return { messages: messages.toReversed(), cursor: more ? messages[0]?.seq.toString() : undefined };
  });
  return (
    <Card
      title={`Choose a message in ${describeConversation(conversation)}`}
      actions={<a href={hrefOf('push', { user })}>Other conversations</a>}
    >
      <PagedTable
        pages={pages}
        idOf={({ id }) => id}
        empty="This user sees no messages here."
        columns={{
          Seq: ({ seq }) => seq,
          From: ({ from }) => from,
          Message: excerptOf,
          Sent: ({ sentAt }) => formatTime(sentAt),
        }}
        actions={({ seq }) => <a href={hrefOf('push', { user, conversation, seq: String(seq) })}>Explain</a>}
      />
    </Card>
  );
}

function detailsOf(outcome: PushOutcome): string {
  const { provider, detail, ignored = [], attempts, at, dueAt, shownAt, clickedAt, delivered } = outcome;
  const times = Object.entries({ Recorded: at, Due: dueAt, Shown: shownAt, Clicked: clickedAt });
  return [
    [provider, detail].filter(Boolean).join(': '),
    ...ignored.map(({ option, reason }) => `push.${option} was ignored: ${reason}`),
    attempts && pluralise(attempts, 'attempt'),
    ...times.map(([name, time]) => time && `${name} ${formatTime(time)}`),
    delivered ? 'The device has the message' : 'The device has not acknowledged the message',
  ]
    .filter(Boolean)
    .join('\n');
}

function Outcomes({ user, conversation, seq }: ConversationProps & { seq: number }): JSX.Element {
  const api = useApi();
  return (
    <Card
      title={`Message ${seq} in ${describeConversation(conversation)}`}
      actions={<a href={hrefOf('push', { user, conversation })}>Other messages</a>}
    >
      <Await of={useLoad(() => api.push.explain({ user, conversation, seq }), '', REFRESH_MS)}>
        {({ devices, status = 'no_token' }) => (
          <Table
            rows={devices}
            idOf={({ device }) => device}
            empty={`This user has no device. ${reasonOf({ status })[2]}`}
            columns={{
              Device: ({ device }) => device,
              Status: (outcome) => <Badge tone={reasonOf(outcome)[1]}>{reasonOf(outcome)[0]}</Badge>,
              Why: (outcome) => reasonOf(outcome)[2],
              Details: detailsOf,
            }}
          />
        )}
      </Await>
    </Card>
  );
}
