# Add these parts to /etc/prometheus/alertmanager.yml, with your own mail server and domain.
global:
  smtp_smarthost: 'localhost:25'
  smtp_from: 'hpc-support@example.org'
  smtp_require_tls: false

templates:
  - iofs-mail.tmpl

route:
  receiver: iofs-administrators
  group_by: [alertname, filesystem, instance, user]
  routes:
    # A mail to the job's owner, if their name can be part of an address. Remove this route to mail no users.
    - matchers: ['alertname =~ "Iofs.*Storm"', 'user =~ "[A-Za-z0-9_][A-Za-z0-9_.-]*"']
      receiver: iofs-user
      group_by: [user]
      group_wait: 10s
      # A storm that comes and goes, or an array of jobs, makes one mail an hour at most.
      group_interval: 1h
      repeat_interval: 12h
      continue: true
    - matchers: ['alertname =~ "Iofs.*"']
      receiver: iofs-administrators
      group_wait: 10s

# The mails are plain text, so that the name of a job or a file cannot become markup.
receivers:
  - name: iofs-user
    email_configs:
      - to: '{{ .GroupLabels.user }}@example.org'
        headers: { Subject: '{{ template "iofs.subject" . }}' }
        text: '{{ template "iofs.user" . }}'
        html: ''
  - name: iofs-administrators
    email_configs:
      - to: 'hpc-admins@example.org'
        headers: { Subject: '{{ template "iofs.subject" . }}' }
        text: '{{ template "iofs.administrators" . }}'
        html: ''
