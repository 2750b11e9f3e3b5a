import type { Message, Report } from 'holdline/admin';
import type { JSX } from 'preact';
import { useApi } from '../api.js';
import { useDraft } from '../drafts.js';
import { describeConversation, excerptOf, formatTime, textOf } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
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
        pages={usePages('reports', (page) => api.reports.list({ status, ...page }), REFRESH_MS)}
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
  const loaded = useLoad(() => api.reports.get({ report }), report, REFRESH_MS);
  return (
    <Await of={loaded}>
      {(details) => (
        <>
          <Evidence report={details} reload={loaded.reload} />
          <Resolution report={details} reload={loaded.reload} />
        </>
      )}
    </Await>
  );
}

interface ReportProps {
  report: Report;
  reload(): void;
}

/** All that a message says, with its extensions, since a change of those also counts as an edit. */
function Quote({ message }: { message: Message | undefined }): JSX.Element {
  const { attachments = [], extensions = {} } = message ?? {};
  const lines = [
    textOf(message),
    ...attachments.map((file) => `Attached file: ${file}`),
    ...Object.entries(extensions).map(([key, value]) => `Extension ${key}: ${value}`),
  ];
  return <blockquote dir="auto">{lines.join('\n')}</blockquote>;
}

function describeChange({ changed, message, reportedMessage }: Report): string {
  if (changed) return `It has been ${changed} since it was reported.`;
  if (!reportedMessage) return 'No copy is kept from the time of the report, so this is the message as it is now.';
  if (!message) return 'This is the copy from the time of the report. The broker no longer has the message itself.';
  return message.recalled ? 'It had been recalled before the report.' : 'It has not changed since it was reported.';
}

function Evidence({ report, reload }: ReportProps): JSX.Element {
  const api = useApi();
  const { from, changed, seq, message, reportedMessage = message } = report;
  // A room's devices may still show a message that the broker never stored, and has forgotten.
  const canRecall = changed !== 'recalled' && (message ? !message.recalled : seq === 0);
  const recall = ({ user, conversation, messageId }: Report): Promise<unknown> =>
    api.messages.takeDown({
      conversation,
      // The audit log would show the reporter as a target, so they are named only where the conversation needs it.
      user: /^(user|system):/.test(conversation) ? user : undefined,
      ...(seq > 0 ? { seq } : { id: messageId }),
    });
  return (
    <Card title={`Message from ${from}`} actions={<a href={hrefOf('users', { user: from })}>Open the sender</a>}>
      {reportedMessage && <p class="muted">Sent on {formatTime(reportedMessage.sentAt)}.</p>}
      <Quote message={reportedMessage} />
      <p class={changed ? 'warning' : 'muted'}>{describeChange(report)}</p>
      {changed === 'edited' && <Quote message={message} />}
      {canRecall && (
        <div class="actions">
          <Action
            danger
            label="Recall"
            question="Erase this message for everyone? No user is told who reported it. This cannot be undone."
            run={() => recall(report)}
            done="The message is recalled."
            after={reload}
          />
        </div>
      )}
    </Card>
  );
}

function Resolution({ report, reload }: ReportProps): JSX.Element {
  const api = useApi();
  const { id, user, conversation, reason, comment, reportedAt, resolvedAt, resolution, laterNotes = [] } = report;
  const [{ note }, edit] = useDraft(`report:${id}`, { note: '' });
  const resolve = async (): Promise<string> => {
    const { alreadyResolved } = await api.reports.resolve({ report: id, resolution: note.trim() || undefined });
    edit({ note: '' });
    if (!alreadyResolved) {
      navigate('reports');
      return '';
    }
    reload();
    return `This report had already been resolved.${note.trim() && ' Your note is added to it.'}`;
  };
  return (
    <Card
      title={`Reason: ${reason}`}
      actions={resolvedAt && <a href={hrefOf('audit', { target: id })}>Who resolved it?</a>}
    >
      <p class="muted">
        Reported by {user} in {describeConversation(conversation)}, on {formatTime(reportedAt)}.
      </p>
      {comment && <blockquote>{comment}</blockquote>}
      {resolvedAt && (
        <p>
          Resolved on {formatTime(resolvedAt)}. {resolution}
        </p>
      )}
      {laterNotes.map((later) => (
        <p key={later.note}>
          Added on {formatTime(later.at)}: {later.note}
        </p>
      ))}
      <Form inline label={resolvedAt ? 'Add the note' : 'Resolve'} run={resolve} done={(message) => message}>
        <Field
          label="Note of what was done"
          value={note}
          onValue={(text) => edit({ note: text })}
          required={Boolean(resolvedAt)}
        />
      </Form>
    </Card>
  );
}
