// A form with data-passkey="create" or "get" runs that ceremony and sends the result as `credential`.

const bytes = (text) =>
  Uint8Array.from(atob(text.replaceAll('-', '+').replaceAll('_', '/')), (one) => one.charCodeAt(0));

const base64url = (buffer) =>
  btoa(String.fromCharCode(...new Uint8Array(buffer)))
    .replaceAll('+', '-')
    .replaceAll('/', '_')
    .replaceAll('=', '');

// By hand, because phones from before 2025 have passkeys but not the JSON methods for them.
function readOptions(form) {
  const options = JSON.parse(form.dataset.options);
  options.challenge = bytes(options.challenge);
  for (const named of [options.user, options.allowCredentials, options.excludeCredentials].flat()) {
    if (named) named.id = bytes(named.id);
  }
  return options;
}

function send(form, { id, type, response }) {
  const parts = ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle']
    .filter((name) => response[name])
    .map((name) => [name, base64url(response[name])]);
  form.elements.credential.value = JSON.stringify({
    id,
    rawId: id,
    type,
    response: Object.fromEntries(parts),
  });
  form.submit();
}

async function enhance(form) {
  const notice = (name) => form.querySelector(`[data-when="${name}"]`);
  let underWay;

  // A browser runs one ceremony at a time, so the button must end the one that waits in the autofill list.
  async function run(mediation) {
    underWay?.abort();
    underWay = new AbortController();
    const request = { publicKey: readOptions(form), signal: underWay.signal, mediation };
    send(form, await navigator.credentials[form.dataset.passkey](request));
  }

  async function offerAutofill() {
    if (!document.querySelector('[autocomplete~="webauthn"]')) return;
    if (await PublicKeyCredential.isConditionalMediationAvailable?.()) run('conditional').catch(() => {});
  }

  form.hidden = false;
  document.querySelector('[data-without-passkeys]')?.remove();
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    notice('failed').hidden = notice('duplicate').hidden = true;
    run().catch((error) => {
      if (error.name === 'AbortError') return;
      notice(error.name === 'InvalidStateError' ? 'duplicate' : 'failed').hidden = false;
      void offerAutofill();
    });
  });
  await offerAutofill();
}

if (window.PublicKeyCredential)
  document.querySelectorAll('[data-passkey]').forEach((form) => void enhance(form));
