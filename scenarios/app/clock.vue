<template>
  <span class="fw-clock" role="timer">Step {{ step.toLocaleString("en") }}</span>
</template>

<script>
module.exports = {
  watch: {
    step() {
      this.shown(null);
    },
  },
};
</script>
