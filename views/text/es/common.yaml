account: Mi cuenta
admin: Administración
back: Volver
cancel: Cancelar
continue: Continuar
copied: Copiado
copy: Copiar
copy_thing: Copiar {{ thing }}
first_page: Primera página
next_page: Página siguiente
nothing_yet: Todavía nada
optional: (opcional)
pages: Páginas
save: Guardar
sections: Secciones
show: Mostrar lo que he escrito
sign_out: Cerrar sesión
skip: Saltar al contenido
minutes:
  one: '{{ count }} minuto'
  other: '{{ count }} minutos'
