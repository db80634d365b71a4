continue: Continue with {{ name }}
outcome:
  cancelled: You did not finish signing in with {{ name }}. You can try again.
  unavailable: '{{ name }} is not answering just now. Try again in a moment.'
  no_access: That {{ name }} account has no access to {{ site }}. Try another way, or ask your manager.
  link_first: Sign in another way first, then link {{ name }} under Linked accounts.
  failed: Signing in with {{ name }} did not work. Try again.
title: Linked accounts
lead: Other accounts that sign you in.
none: There is nothing to link
none_text: '{{ site }} takes no accounts from elsewhere.'
not_linked: Not linked
is_linked: Linked
suspended: Paused, because your number changed. Link it again to use it.
link: Link
link_named: Link {{ name }}
unlink: Unlink
unlink_title: Unlink {{ name }}?
unlink_text: Other devices that signed in with it are signed out, and any access that came from it ends.
linked: The account is linked.
unlinked: The account is unlinked.
refused:
  linked_elsewhere: That {{ name }} account is already linked to someone else.
  already_linked: You already have another {{ name }} account linked. Unlink that one first.
  last_way_in: '{{ name }} is your only way to sign in. Add a passkey or a password first.'
