import { StrictMode, useState } from 'react';
import { createRoot } from 'react-dom/client';
import { Video } from './video.js';

const SOURCES = ['http://127.0.0.1:8081/main.m3u8', 'http://127.0.0.1:8082/main.m3u8'];

function App() {
  const [isOpen, setOpen] = useState(true);
  return (
    <>
      <p>
        <button onClick={() => setOpen(!isOpen)}>{isOpen ? 'Close' : 'Open'}</button>
      </p>
      {isOpen && <Video sources={SOURCES} />}
    </>
  );
}

createRoot(document.querySelector('#root')!).render(
  <StrictMode>
    <App />
  </StrictMode>,
);
