<template>
  <label class="fw-chooser" @dragover.prevent @drop.prevent="send($event.dataTransfer.files[0])">
    <input type="file" @change="pick" />
    <v-icon color="primary">mdi-upload</v-icon>
    {{ words }}
  </label>
</template>

<script>
module.exports = {
  methods: {
    async pick(event) {
      await this.send(event.target.files[0]);
      event.target.value = ""; // So that the same file can be chosen again once it is mended.
    },
    async send(file) {
      if (!file) return;
      const wanted = file.size > 0 && file.size <= this.limit;
      // A folder, or a file that cannot be read, arrives as an empty one.
      const buffers = wanted ? await file.arrayBuffer().then((bytes) => [bytes], () => []) : [];
      this.chosen({ name: file.name, size: file.size }, buffers);
    },
  },
};
</script>
