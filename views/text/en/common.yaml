account: My account
admin: Admin
back: Back
cancel: Cancel
continue: Continue
copied: Copied
copy: Copy
copy_thing: Copy {{ thing }}
first_page: First page
next_page: Next page
nothing_yet: Nothing yet
optional: (optional)
pages: Pages
save: Save
sections: Sections
show: Show what I typed
sign_out: Sign out
skip: Skip to the content
minutes:
  one: '{{ count }} minute'
  other: '{{ count }} minutes'
