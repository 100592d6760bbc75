<template>
  <div class="fw-command">
    <code ref="code" aria-label="The same from a terminal">{{ line }}</code>
    <v-btn small text color="primary" @click="copy"><v-icon left>mdi-content-copy</v-icon>Copy</v-btn>
  </div>
</template>

<script>
module.exports = {
  methods: {
    copy() {
      // The newer clipboard interface is missing on a page that another host serves.
      window.getSelection().selectAllChildren(this.$refs.code);
      document.execCommand("copy");
    },
  },
};
</script>
