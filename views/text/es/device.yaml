title: Inicia sesión en otro dispositivo
lead: Escribe el código que aparece en su pantalla.
code: Código
code_hint: Ocho letras, como BCDF-GHJK.
problem:
  empty: Escribe el código.
  unknown: El código es incorrecto o ha caducado. Mira la pantalla del dispositivo.
  used: Ese código ya se ha usado. Vuelve a empezar en el dispositivo para obtener otro.
  stale: Esta página había caducado. Inténtalo de nuevo.
  wait: Demasiados códigos incorrectos. Inténtalo de nuevo en {{ wait }}.
confirm:
  title: ¿Iniciar sesión en {{ app }}?
  lead: Comprueba que el dispositivo muestra este código.
  device: Dispositivo
  address: Dirección de red
  account: Como
  warning: Continúa solo si tienes el dispositivo delante. Si alguien te ha enviado este código o enlace, cancela.
  'yes': Sí, iniciar sesión
done:
  title: Sesión iniciada en el dispositivo
  lead: '{{ app }} continuará en unos segundos.'
  hint: Cierra la sesión allí cuando termines. Si se te olvida, puedes hacerlo desde tu cuenta.
stopped:
  title: No se ha iniciado sesión en el dispositivo
  cancelled: Has cancelado y el código ya no funciona.
  refused: Esta aplicación no ha recibido acceso a tu cuenta.
  again: Escribir otro código
