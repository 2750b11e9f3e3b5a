import { render } from 'preact';
import { App } from './app.js';
import { importOldSession } from './session.js';
import { finishSignOuts } from './sign-out.js';
import '../shared/base.css';
import './layout.css';
import './messages.css';

finishSignOuts().catch(console.warn);
importOldSession();
render(<App />, document.getElementById('app') as HTMLElement);

// The service worker caches the page for offline starts and shows push notifications. Browsers allow it only on HTTPS
// and localhost.
navigator.serviceWorker?.register('sw.js').catch((error) => console.warn(error));
