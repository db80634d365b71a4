title: Sign in on another device
lead: Enter the code on its screen.
code: Code
code_hint: Eight letters, such as BCDF-GHJK.
problem:
  empty: Enter the code.
  unknown: That code is wrong or has expired. Check the device’s screen.
  used: That code has been used. Start again on the device to get a new one.
  stale: This page was out of date. Try again.
  wait: Too many wrong codes. Try again in {{ wait }}.
confirm:
  title: Sign in to {{ app }}?
  lead: Check that the device shows this code.
  device: Device
  address: Network address
  account: As
  warning: Go on only if the device is in front of you. If someone sent you this code or link, cancel.
  'yes': Yes, sign it in
done:
  title: The device is signed in
  lead: '{{ app }} will go on by itself in a few seconds.'
  hint: Sign out there when you finish. If you forget, you can do it from your account.
stopped:
  title: The device was not signed in
  cancelled: You cancelled, and the code no longer works.
  refused: This app was not given access to your account.
  again: Enter another code
