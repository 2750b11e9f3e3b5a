import type { Report } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { excerptOf, formatTime, textOf } from '../format.js';
import { useLoad, usePages } from '../load.js';
import { Action, Form } from '../parts/action.js';
import { Await, Card } from '../parts/card.js';
import { Field } from '../parts/fields.js';
import { PagedTable } from '../parts/table.js';
import { hrefOf, navigate, type ViewProps } from '../route.js';

export function Reports({ query: { report, status } }: ViewProps): JSX.Element {
  return report ? <OneReport report={report} /> : <AllReports isOpen={status !== 'resolved'} />;
}

function AllReports({ isOpen }: { isOpen: boolean }): JSX.Element {
  const api = useApi();
  const [status, other] = isOpen ? (['open', 'resolved'] as const) : (['resolved', 'open'] as const);
  return (
    <Card
      title={isOpen ? 'Open' : 'Resolved'}
      actions={<a href={hrefOf('reports', { status: other })}>Show {other}</a>}
    >
      <PagedTable
        pages={usePages('reports', (page) => api.reports.list({ status, ...page }))}
        idOf={({ id }) => id}
        empty={`There are no ${status} reports.`}
        columns={{
          Message: ({ message, reportedMessage = message }) => reportedMessage && excerptOf(reportedMessage),
          Changed: ({ changed }) => changed,
          From: ({ from }) => from,
          Reason: ({ reason }) => reason,
          Reported: ({ reportedAt }) => formatTime(reportedAt),
        }}
        actions={({ id }) => <a href={hrefOf('reports', { report: id })}>Review</a>}
      />
    </Card>
  );
}

function OneReport({ report }: { report: string }): JSX.Element {
  const api = useApi();
  const loaded = useLoad(() => api.reports.get({ report }));
  const [note, setNote] = useState('');
  const recall = ({ user, conversation, seq, messageId }: Report): Promise<unknown> =>
    api.messages.takeDown({
      conversation,
      // The audit log would show the reporter as a target, so they are named only where the conversation needs it.
      user: /^(user|system):/.test(conversation) ? user : undefined,
      ...(seq > 0 ? { seq } : { id: messageId }),
    });
  return (
    <Await of={loaded}>
      {(details) => (
        <>
          <Card
            title={`Message from ${details.from}`}
            actions={<a href={hrefOf('users', { user: details.from })}>Open the sender</a>}
          >
            <blockquote>{textOf(details.reportedMessage ?? details.message)}</blockquote>
            {details.changed && <p class="muted">It has been {details.changed} since it was reported.</p>}
            {details.changed === 'edited' && <blockquote>{textOf(details.message)}</blockquote>}
            {!details.message?.recalled && details.changed !== 'recalled' && (
              <div class="actions">
                <Action
                  danger
                  label="Recall"
                  question="Erase this message for everyone? No user is told who reported it. This cannot be undone."
                  run={() => recall(details)}
                  done="The message is recalled."
                  after={loaded.reload}
                />
              </div>
            )}
          </Card>
          <Card title={`Reason: ${details.reason}`}>
            <p class="muted">
              Reported by {details.user} in {details.conversation}, on {formatTime(details.reportedAt)}.
            </p>
            {details.comment && <blockquote>{details.comment}</blockquote>}
            {details.resolvedAt ? (
              <p>
                Resolved on {formatTime(details.resolvedAt)}. {details.resolution}
              </p>
            ) : (
              <Form
                inline
                label="Resolve"
                run={() => api.reports.resolve({ report, resolution: note || undefined })}
                after={() => navigate('reports')}
              >
                <Field label="Note of what was done" value={note} onValue={setNote} />
              </Form>
            )}
          </Card>
        </>
      )}
    </Await>
  );
}
