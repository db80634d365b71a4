continue: Continuar con {{ name }}
outcome:
  cancelled: No terminaste de iniciar sesión con {{ name }}. Puedes volver a intentarlo.
  unavailable: '{{ name }} no responde ahora mismo. Inténtalo de nuevo en un momento.'
  no_access: Esa cuenta de {{ name }} no tiene acceso a {{ site }}. Prueba otra forma o pregunta a tu responsable.
  link_first: Inicia sesión de otra forma y luego vincula {{ name }} en Cuentas vinculadas.
  failed: No se pudo iniciar sesión con {{ name }}. Inténtalo de nuevo.
title: Cuentas vinculadas
lead: Cuentas de otros servicios con las que puedes iniciar sesión.
none: No hay nada que vincular
none_text: '{{ site }} no admite cuentas de otros servicios.'
not_linked: Sin vincular
is_linked: Vinculada
suspended: En pausa porque cambió tu número. Vuelve a vincularla para usarla.
link: Vincular
link_named: Vincular {{ name }}
unlink: Desvincular
unlink_title: ¿Desvincular {{ name }}?
unlink_text: Se cerrará la sesión en los demás dispositivos que la usaron y terminará el acceso que venía de ella.
linked: La cuenta está vinculada.
unlinked: La cuenta está desvinculada.
refused:
  linked_elsewhere: Esa cuenta de {{ name }} ya está vinculada a otra persona.
  already_linked: Ya tienes otra cuenta de {{ name }} vinculada. Desvincula esa primero.
  last_way_in: '{{ name }} es tu única forma de iniciar sesión. Añade antes una llave de acceso o una contraseña.'
