import type { Result, WordAction, WordMatch } from 'holdline/admin';
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { useApi } from '../api.js';
import { pluralise, splitLines } from '../format.js';
import { REFRESH_MS, useLoad, usePages } from '../load.js';
import { Action, Form } from '../parts/action.js';
import { Await, Card } from '../parts/card.js';
import { Field, Select } from '../parts/fields.js';
import { PagedTable } from '../parts/table.js';

const ACTIONS: Record<WordAction, string> = { mask: 'Mask the word', block: 'Block the message' };
const MATCHES: Record<WordMatch, string> = { word: 'As a whole word', anywhere: 'Anywhere' };

export function Words(): JSX.Element {
  const api = useApi();
  const pages = usePages('words', (page) => api.words.list(page), REFRESH_MS);
  const [changeCount, setChangeCount] = useState(0);
  const changed = (): void => {
    pages.reload();
    setChangeCount((count) => count + 1);
  };
  return (
    <>
      <div class="columns">
        <Add after={changed} />
        <Check changeCount={changeCount} />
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
                after={changed}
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

function Verdict({ text }: { text: string }): JSX.Element {
  const api = useApi();
  return (
    <Await of={useLoad(() => api.words.check({ text }), text, REFRESH_MS)}>
      {(result) => <output>{verdictOf(result)}</output>}
    </Await>
  );
}

/** `changeCount` rises with each change that this page makes to the list, which has the text checked again at once. */
function Check({ changeCount }: { changeCount: number }): JSX.Element {
  const [text, setText] = useState('');
  const [checked, setChecked] = useState<string>();
  return (
    <Card title="Try a text">
      <Form label="Check" run={() => setChecked(text)}>
        <Field label="Message" rows={3} required value={text} onValue={setText} />
      </Form>
      {checked === text && <Verdict key={changeCount} text={text} />}
    </Card>
  );
}
