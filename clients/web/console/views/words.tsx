import type { Result, WordAction, WordMatch } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { pluralise, splitLines } from '../format.js';
import { usePages } from '../load.js';
import { Action, Form } from '../parts/action.js';
import { Card } from '../parts/card.js';
import { Field, Select } from '../parts/fields.js';
import { PagedTable } from '../parts/table.js';

const ACTIONS: Record<WordAction, string> = { mask: 'Mask the word', block: 'Block the message' };
const MATCHES: Record<WordMatch, string> = { word: 'As a whole word', anywhere: 'Anywhere' };

export function Words(): JSX.Element {
  const api = useApi();
  const pages = usePages('words', (page) => api.words.list(page));
  return (
    <>
      <div class="columns">
        <Add after={pages.reload} />
        <Check />
      </div>
      <Card title="Listed">
        <PagedTable
          pages={pages}
          idOf={({ word, file }) => JSON.stringify([word, file])}
          empty="The list is empty."
          columns={{
            Word: ({ word }) => word,
            Action: ({ action }) => ACTIONS[action],
            Match: ({ match }) => MATCHES[match],
            Source: ({ file }) => file ?? 'Added',
          }}
          actions={({ word, source }) =>
            source === 'api' && (
              <Action
                danger
                label="Remove"
                question={`Take “${word}” off the list?`}
                run={() => api.words.remove({ words: [word] })}
                done="The word is removed."
                after={pages.reload}
              />
            )
          }
        />
      </Card>
    </>
  );
}

function Add({ after }: { after(): void }): JSX.Element {
  const api = useApi();
  const [text, setText] = useState('');
  const [action, setAction] = useState<WordAction>('mask');
  const [match, setMatch] = useState<WordMatch>('word');
  const add = async (): Promise<string> => {
    const { added } = await api.words.add({ words: splitLines(text), action, match });
    setText('');
    return `Saved, with ${pluralise(added, 'new word')}.`;
  };
  return (
    <Card title="Add words">
      <Form label="Add" run={add} done={(message) => message} after={after}>
        <Field label="Words or phrases, one a line" rows={3} required value={text} onValue={setText} />
        <div class="fields">
          <Select label="Action" value={action} onValue={setAction} options={ACTIONS} />
          <Select label="Match" value={match} onValue={setMatch} options={MATCHES} />
        </div>
      </Form>
    </Card>
  );
}

function verdictOf({ action, text, words }: Result<'words.check'>): string {
  if (action === 'allow') return 'It would be delivered as it is.';
  return action === 'mask'
    ? `It would be delivered as: ${text}`
    : `It would be blocked. It has: ${words.map(({ word }) => word).join(', ')}`;
}

function Check(): JSX.Element {
  const api = useApi();
  const [text, setText] = useState('');
  const [verdict, setVerdict] = useState<{ of: string; words: string }>();
  const check = async (): Promise<void> => setVerdict({ of: text, words: verdictOf(await api.words.check({ text })) });
  return (
    <Card title="Try a text">
      <Form label="Check" run={check}>
        <Field label="Message" rows={3} required value={text} onValue={setText} />
      </Form>
      <output>{verdict?.of === text && verdict.words}</output>
    </Card>
  );
}
