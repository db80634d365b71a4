// Reloads the waiting page when it would show something else: the number is let in, or its code has expired.
const { state, code } = document.querySelector('[data-state]').dataset;
const INTERVAL = 2000;

async function check() {
  try {
    const response = document.hidden ? undefined : await fetch(state);
    const now = response?.ok ? await response.json() : undefined;
    if (response?.status === 410 || (now && (!now.waiting || now.code !== code))) return location.reload();
  } catch {
    // The phone is offline for a moment.
  }
  setTimeout(() => void check(), INTERVAL);
}

setTimeout(() => void check(), INTERVAL);
